# A robot on four mecanum wheels. Measure yours, then refine it with `odometry-ros calibrate fit`.
/**:
  ros__parameters:
    drive: mecanum
    wheel_radius: 0.03
    wheel_separation: 0.2
    wheelbase: 0.2
    wheel_joints: [front_left_wheel_joint, front_right_wheel_joint, rear_left_wheel_joint, rear_right_wheel_joint]
    # 1 where the count rises as the robot drives forwards.
    wheel_signs: [1, 1, 1, 1]
