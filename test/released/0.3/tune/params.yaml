# Written by odometry-ros tune. The odometry_* and sensor_* errors hold for the wheel geometry
# and the sensor's mount of the recording: tune again after a change to either.
# turns are 6.7% smaller than odometry says
# the robot veers 9.7° per metre to the left
/**:
  ros__parameters:
    drive: "differential"
    wheel_joints: ["left_wheel_joint", "right_wheel_joint"]
    wheel_radius: 0.028
    wheel_separation: 0.12
    left_wheel_radius_multiplier: 1.0
    right_wheel_radius_multiplier: 1.0
    wheel_separation_multiplier: 1.0
    sensor_pose: [0.06, 0.0, 0.0]
    calibration_doubt: 1.0
    calibration_sigmas: ["odometry_distance_scale=0.025", "odometry_turn_scale=0.04", "odometry_drift=0.075", "odometry_turn_loss=0.035", "odometry_crab=0.022", "odometry_speed_bias=0.005", "odometry_turn_asymmetry=0.016", "sensor_range_scale=0.025", "sensor_range_offset=0.02", "sensor_range_skew=0.01", "sensor_depth=0.35", "sensor_bearing_offset=0.025", "sensor_bearing_scale=0.01", "sensor_bearing_bend=0.01", "sensor_mount_x=0.01", "sensor_mount_y=0.012", "sensor_delay=0.075"]
    odometry_distance_scale: 0.0
    odometry_turn_scale: -0.0667
    odometry_drift: 0.17
    odometry_turn_loss: 0.0
    odometry_crab: 0.0
    odometry_speed_bias: 0.0
    odometry_turn_asymmetry: 0.0
    odometry_sideways_scale: 0.0
    odometry_sideways_drift: 0.0
    sensor_range_scale: 0.0
    sensor_range_offset: 0.0
    sensor_range_skew: 0.0
    sensor_depth: 0.0
    sensor_bearing_offset: 0.0
    sensor_bearing_scale: 0.0
    sensor_bearing_bend: 0.0
    sensor_mount_x: 0.0
    sensor_mount_y: 0.0
    sensor_delay: 0.0
    travel_noise: 0.025
    heading_noise: 0.03
    turn_noise: 0.04
    swerve_noise: 0.06
    range_noise: 0.03
    range_noise_per_metre: 0.01
    bearing_noise: 0.01
    sideways_noise: 0.012
    timing_noise: 0.06
