# A LEGO robot with two light sensors follows a line of tape for one lap. The route is that line.
/**:
  ros__parameters:
    demo_task: line

    # What its builder believes.
    wheel_radius: 0.028
    wheel_separation: 0.12
    initial_pose: [0.0, 0.0, 0.0]
    sensor_pose: [0.0, 0.0, 0.0]
    light_ports: [1, 2]
    light_black: [0.3, 0.35]
    light_white: [0.62, 0.58]

    # These suit light at 50 Hz and with no delay. An NXT needs the slower defaults.
    line_speed: 0.2
    line_turn_rate: 1.0

    # What is so. Only the simulator reads these.
    true_radius_multipliers: [0.985, 1.0]
    true_separation_multiplier: 1.0
    true_light_black: [0.3, 0.35]
    true_light_white: [0.62, 0.58]
