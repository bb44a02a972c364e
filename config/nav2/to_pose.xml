<!-- Plans each second, smooths and follows. Unlike Nav2's own tree, it needs no local costmap. -->
<root BTCPP_format="4" main_tree_to_execute="SmoothedToPose">
  <BehaviorTree ID="SmoothedToPose">
    <RecoveryNode number_of_retries="4">
      <PipelineSequence>
        <RateController hz="1.0">
          <Fallback>
            <!-- The rough plan has a key of its own, or the follower would get it while it is smoothed. -->
            <Sequence>
              <ComputePathToPose goal="{goal}" path="{rough_path}" planner_id="GridBased" error_code_id="{compute_path_error_code}"/>
              <SmoothPath unsmoothed_path="{rough_path}" smoothed_path="{path}" check_for_collisions="true"/>
            </Sequence>
            <!-- Where the smoothed path would touch an obstacle, a plan is followed as it is. -->
            <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased" error_code_id="{compute_path_error_code}"/>
          </Fallback>
        </RateController>
        <FollowPath path="{path}" controller_id="FollowPath" error_code_id="{follow_path_error_code}"/>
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
