# Learned by landmark_ekf. It holds for the same wheel and sensor settings.
# turns are 5.6% smaller than odometry says
/**:
  ros__parameters:
    calibration_doubt: 0.5
    odometry_distance_scale: 0.0
    odometry_turn_scale: -0.056309
    odometry_drift: 0.0
    odometry_turn_loss: 0.0
    odometry_crab: 0.0
    odometry_speed_bias: 0.0
    odometry_turn_asymmetry: -0.003414
    odometry_sideways_scale: 0.0
    odometry_sideways_drift: 0.0
    sensor_range_scale: -1.0e-06
    sensor_range_offset: -2.0e-06
    sensor_range_skew: -7.0e-06
    sensor_depth: 1.0e-06
    sensor_bearing_offset: 0.0
    sensor_bearing_scale: 2.0e-06
    sensor_bearing_bend: 9.0e-06
    sensor_mount_x: -1.0e-06
    sensor_mount_y: -1.9e-05
    sensor_delay: -0.000948
