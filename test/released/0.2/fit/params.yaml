# The wheel geometry and noise that calibrate fit found.
/**:
  ros__parameters:
    drive: "differential"
    wheel_joints: ["left_wheel_joint", "right_wheel_joint"]
    wheel_radius: 0.028
    wheel_separation: 0.12
    left_wheel_radius_multiplier: 0.9712586409715952
    right_wheel_radius_multiplier: 0.9954298970193823
    wheel_separation_multiplier: 1.100594420546116
    wheel_noise: 0.004553234071567049
    slip_noise: 0.007880788995240286
