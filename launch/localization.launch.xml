<?xml version="1.0"?>
<!-- Localises any robot that publishes joint_states or odom. -->
<launch>
  <include file="$(find-pkg-share odometry_ros)/launch/include/detector_arguments.launch.xml"/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/arguments.launch.xml"/>

  <group>
    <include file="$(find-pkg-share odometry_ros)/launch/include/common.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/robot_topics.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/localization_nodes.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/bridge.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/watchdog.launch.xml" if="$(var view)"/>
  </group>
</launch>
