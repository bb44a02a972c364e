# A 1:10 car. Its base is the middle of the rear axle. Steering joints count positive to the left.
/**:
  ros__parameters:
    drive: ackermann
    wheel_radius: 0.05
    wheel_separation: 0.22
    wheelbase: 0.32
    max_steering_angle: 0.5
    # One steering joint will do, and so will one joint for both rear wheels.
    wheel_joints: [rear_left_wheel_joint, rear_right_wheel_joint, left_steering_joint, right_steering_joint]

    # Its tightest radius is 0.59 m, and an arc of that radius passes 0.24 m inside a right angle.
    max_deviation: 0.35
    # A car cannot mend a miss on the spot.
    goal_tolerance: 0.05
    yaw_tolerance: 0.1
