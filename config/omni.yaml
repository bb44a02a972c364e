# A robot on three omni wheels. Measure yours, then refine it with `odometry-ros calibrate fit`.
/**:
  ros__parameters:
    drive: omni
    wheel_radius: 0.051
    # Twice a wheel's distance from the centre.
    wheel_separation: 0.39
    wheel_joints: [front_right_wheel_joint, front_left_wheel_joint, rear_wheel_joint]
    # Each wheel's direction from the centre, anticlockwise from straight ahead.
    wheel_angles: [-1.0472, 1.0472, 3.1416]
    # 1 where a rising count turns the robot anticlockwise.
    wheel_signs: [1, 1, 1]
