# A careful robot with a laser and five reflectors drives UMBmark's squares, is calibrated, and drives them again.
/**:
  ros__parameters:
    demo_task: umbmark
    square_side: 1.5
    square_runs: 2

    # What its builder believes.
    wheel_radius: 0.05
    wheel_separation: 0.3
    initial_pose: [0.0, 0.0, 0.0]
    sensor_pose: [0.0, 0.0, 0.0]
    control_frequency: 10.0
    max_linear_velocity: 0.7
    max_linear_acceleration: 1.2
    max_angular_velocity: 2.5
    max_angular_acceleration: 6.0

    # What is so: Ed is 1.004 and Eb 1.015. Only the simulator reads these.
    true_radius_multipliers: [0.998004, 1.001996]
    true_separation_multiplier: 1.015
    wheel_slip: 0.0001
    encoder_ticks: 4096
    sensor_rate: 5.0
    sensor_range: 4.0
    true_range_noise: 0.003
    true_bearing_noise: 0.002
    outlier_share: 0.0
