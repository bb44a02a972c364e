<!-- to_pose.xml for Humble, which has no ports for error codes. -->
<root main_tree_to_execute="SmoothedToPose">
  <BehaviorTree ID="SmoothedToPose">
    <RecoveryNode number_of_retries="4">
      <PipelineSequence>
        <RateController hz="1.0">
          <Fallback>
            <!-- The rough plan has a key of its own, or the follower would get it while it is smoothed. -->
            <Sequence>
              <ComputePathToPose goal="{goal}" path="{rough_path}" planner_id="GridBased"/>
              <SmoothPath unsmoothed_path="{rough_path}" smoothed_path="{path}" check_for_collisions="true"/>
            </Sequence>
            <!-- Where the smoothed path would touch an obstacle, a plan is followed as it is. -->
            <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased"/>
          </Fallback>
        </RateController>
        <FollowPath path="{path}" controller_id="FollowPath"/>
      </PipelineSequence>
      <ReactiveFallback>
        <GoalUpdated/>
        <RoundRobin>
          <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
          <Wait wait_duration="3"/>
          <BackUp backup_dist="0.15" backup_speed="0.05"/>
          <Spin spin_dist="1.57"/>
        </RoundRobin>
      </ReactiveFallback>
    </RecoveryNode>
  </BehaviorTree>
</root>
