# A LEGO robot, measured with a ruler, drives seven metres among eight landmarks.
/**:
  ros__parameters:
    # What its builder believes.
    wheel_radius: 0.028
    wheel_separation: 0.12
    initial_pose: [0.0, 0.0, 0.0]
    sensor_pose: [0.06, 0.0, 0.0]
    max_linear_velocity: 0.3
    max_angular_velocity: 1.5
    goal_tolerance: 0.01

    # What is so. Only the simulator reads these.
    true_radius_multipliers: [0.975, 0.995]
    true_separation_multiplier: 1.05
    wheel_slip: 0.003
    encoder_ticks: 360
    motor_lag: 0.08
    true_sensor_pose: [0.06, 0.0, 0.0]
    sensor_range: 2.5
    sensor_field_of_view: 4.2
    sensor_latency: 0.15
    true_range_noise: 0.02
    true_bearing_noise: 0.015
    outlier_share: 0.03
