# With mapping, these values win over scenario.yaml. The robot has no map, and tours the flat to make one.
/**:
  ros__parameters:
    match_scans: true
    initial_pose: [-2.3, 0.8, 0.6]  # the true start, so that the new map lies on the true walls
    scan_range: 8.0  # so that the first map already reaches as far as the route
    door_times: []  # a shut door would become a wall
