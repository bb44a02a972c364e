# Learned by landmark_ekf. It holds for the same wheel and sensor settings.
# turns are 5.6% smaller than odometry says
/**:
  ros__parameters:
    odometry_distance_scale: 0.0
    odometry_turn_scale: -0.05605
    odometry_drift: 0.0
    odometry_turn_loss: 0.0
    odometry_crab: 0.0
    odometry_speed_bias: 0.0
    odometry_turn_asymmetry: -0.003398
    odometry_sideways_scale: 0.0
    odometry_sideways_drift: 0.0
    sensor_range_scale: 0.0
    sensor_range_offset: -4.0e-06
    sensor_range_skew: 6.0e-06
    sensor_depth: 3.0e-06
    sensor_bearing_offset: 5.5e-05
    sensor_bearing_scale: 1.0e-06
    sensor_bearing_bend: -4.0e-06
    sensor_mount_x: 1.0e-06
    sensor_mount_y: 1.4e-05
    sensor_delay: 0.000499
    calibration_doubt: 1.0
    calibration_sigmas: ["odometry_turn_scale=0.04", "sensor_range_skew=0.01", "sensor_depth=0.35", "sensor_bearing_scale=0.01", "sensor_bearing_bend=0.01", "sensor_mount_x=0.01", "sensor_mount_y=0.014"]
