# A Pioneer P3-DX with 195 mm wheels, at indoor speeds. The geometry is nominal: tyres and load change it.
# If its driver publishes odom, launch with wheel_odometry:=false.
/**:
  ros__parameters:
    drive: differential
    wheel_radius: 0.0975
    wheel_separation: 0.33
    wheel_joints: [left_wheel_joint, right_wheel_joint]

    left_wheel_radius_multiplier: 1.0
    right_wheel_radius_multiplier: 1.0
    wheel_separation_multiplier: 1.0

    max_linear_velocity: 0.5
    max_angular_velocity: 0.8
    goal_tolerance: 0.05
    yaw_tolerance: 0.05
    max_deviation: 0.25
