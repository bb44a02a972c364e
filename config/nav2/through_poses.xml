<!-- bt_navigator loads a tree for navigate_through_poses too, and its own needs the local costmap.
     This one plans once for each goal. Humble passes over BTCPP_format. -->
<root BTCPP_format="4" main_tree_to_execute="SmoothedThroughPoses">
  <BehaviorTree ID="SmoothedThroughPoses">
    <PipelineSequence>
      <GoalUpdatedController>
        <Fallback>
          <Sequence>
            <ComputePathThroughPoses goals="{goals}" path="{rough_path}" planner_id="GridBased"/>
            <SmoothPath unsmoothed_path="{rough_path}" smoothed_path="{path}" check_for_collisions="true"/>
          </Sequence>
          <ComputePathThroughPoses goals="{goals}" path="{path}" planner_id="GridBased"/>
        </Fallback>
      </GoalUpdatedController>
      <FollowPath path="{path}" controller_id="FollowPath"/>
    </PipelineSequence>
  </BehaviorTree>
</root>
