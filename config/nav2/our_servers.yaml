# Laid over base.yaml where our follower replaces controller_server. The local costmap goes with that server,
# so the behaviours look for collisions in the global one.
/**/behavior_server:
  ros__parameters:
    global_frame: map
    # Humble's names.
    costmap_topic: global_costmap/costmap_raw
    footprint_topic: global_costmap/published_footprint
    # The names from Jazzy on.
    local_frame: map
    local_costmap_topic: global_costmap/costmap_raw
    local_footprint_topic: global_costmap/published_footprint
