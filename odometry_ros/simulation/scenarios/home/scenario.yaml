# A robot of a TurtleBot3's size finds itself on the map of a flat, and drives to the study.
# The short way is through glass. On the long way, a person crosses its path and a door is shut for a while.
/**:
  ros__parameters:
    demo_step: 0.05

    # What its builder believes.
    wheel_radius: 0.033
    wheel_separation: 0.16
    robot_radius: 0.12
    sensor_pose: [-0.03, 0.0, 0.0]
    max_linear_velocity: 0.2
    max_angular_velocity: 1.5

    # What is so. Only the simulator reads these.
    true_start_pose: [-2.3, 0.8, 0.6]
    true_footprint: [0.14, 0.18]
    true_radius_multipliers: [1.01, 0.995]
    true_separation_multiplier: 1.02
    encoder_ticks: 4096
    sensor_range: 0.0
    true_sensor_pose: [-0.03, 0.0, 0.0]
    scan_turning: true
    scan_rate: 5.0
    scan_beams: 360
    scan_range: 3.5
    scan_no_return: zero
    true_scan_noise: 0.015
    walking_speed: 0.45
    door_times: [10.0, 45.0]
