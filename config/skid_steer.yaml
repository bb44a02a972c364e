# A differential drive with two wheels a side. They skid in turns, so the track acts wider than it is.
/**:
  ros__parameters:
    drive: differential
    wheel_radius: 0.06
    wheel_separation: 0.3
    wheel_separation_multiplier: 1.4
    wheel_joints: [front_left_wheel_joint, rear_left_wheel_joint, front_right_wheel_joint, rear_right_wheel_joint]
    slip_noise: 0.02
