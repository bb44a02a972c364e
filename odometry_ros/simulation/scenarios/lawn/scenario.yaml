# A mower with an RTK receiver and a gyro cuts four stripes, which route.csv gives in degrees.
# It first stands still, so that it learns the gyro's bias. Later the receiver has only a float solution for 20 s.
/**:
  ros__parameters:
    demo_step: 0.1

    # What its builder believes.
    wheel_radius: 0.1
    wheel_separation: 0.36
    robot_radius: 0.3
    use_gnss: true
    datum: [48.137154, 11.576124]
    initial_pose: [0.0, 0.0, 0.0]
    max_linear_velocity: 0.5
    max_angular_velocity: 1.0
    goal_tolerance: 0.05

    # What is so. Only the simulator reads these.
    true_footprint: [0.55, 0.4]
    true_radius_multipliers: [1.01, 0.99]
    true_separation_multiplier: 1.04
    wheel_slip: 0.01
    sensor_range: 0.0
    has_gyro: true
    true_datum: [48.137154, 11.576124]
    fix_rate: 5.0
    true_fix_noise: 0.015
    true_poor_fix_noise: 0.2
    poor_fix_times: [30.0, 50.0]
