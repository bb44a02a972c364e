# Laid over base.yaml for a robot with no lidar: the map is all that it knows of obstacles.
/**/global_costmap:
  ros__parameters:
    plugins: [static_layer, inflation_layer]

/**/local_costmap:
  ros__parameters:
    plugins: [static_layer, inflation_layer]
    static_layer:
      plugin: nav2_costmap_2d::StaticLayer
      map_subscribe_transient_local: true
