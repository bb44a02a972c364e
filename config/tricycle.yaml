# A tricycle with one front wheel that drives and steers. Its base is the middle of the rear axle.
/**:
  ros__parameters:
    drive: tricycle
    wheel_radius: 0.0325
    wheelbase: 0.15
    max_steering_angle: 1.0
    wheel_joints: [front_wheel_joint, steering_joint]

    # It cannot mend a miss on the spot.
    goal_tolerance: 0.03
    yaw_tolerance: 0.1
