# A LEGO NXT with 56 mm wheels (NXT 2.0: wheel_radius 0.0216). Measure the separation on your own build.
/**:
  ros__parameters:
    device: usb  # or a Bluetooth address in quotes, or a serial device's path
    left_port: B
    right_port: C
    left_reversed: false
    right_reversed: false
    gear_ratio: 1.0
    # light_ports: [3]
    # ultrasonic_port: 4

    drive: differential
    wheel_radius: 0.028
    wheel_separation: 0.12
    wheel_joints: [left_wheel_joint, right_wheel_joint]

    left_wheel_radius_multiplier: 1.0
    right_wheel_radius_multiplier: 1.0
    wheel_separation_multiplier: 1.0

    max_linear_velocity: 0.2
    max_angular_velocity: 1.0
    goal_tolerance: 0.02
    yaw_tolerance: 0.05
    max_deviation: 0.15
