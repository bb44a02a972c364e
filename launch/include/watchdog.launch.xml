<?xml version="1.0"?>
<!-- Stops the wheels if a node that drives them dies. It never shares a process, so that it outlives them. -->
<launch>
  <node pkg="odometry_ros" exec="cmd_vel_watchdog" output="screen" respawn="true" respawn_delay="3.0"/>
</launch>
