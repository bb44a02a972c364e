# nxt_driver drives an emulated brick round a bend, among four landmarks, in real time.
/**:
  ros__parameters:
    demo_brick: true

    # What its builder believes.
    wheel_radius: 0.028
    wheel_separation: 0.12
    initial_pose: [0.0, 0.0, 0.0]
    sensor_pose: [0.06, 0.0, 0.0]
    goal_tolerance: 0.015

    # What is so. Only the simulator reads these.
    true_radius_multipliers: [0.975, 0.995]
    true_separation_multiplier: 1.05
    true_sensor_pose: [0.06, 0.0, 0.0]
    sensor_range: 2.5
    sensor_field_of_view: 4.2
    sensor_latency: 0.15
