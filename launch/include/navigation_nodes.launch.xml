<?xml version="1.0"?>
<launch>
  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
    <arg name="parameter" value="route_file"/>
    <arg name="value" value="$(var route_file)"/>
  </include>
  <set_parameter name="turn_threshold" value="0.0" unless="$(var smooth)"/>
  <set_remap from="waypoint_follower:path_smoothed" to="path" unless="$(var smooth)"/>

  <include file="$(find-pkg-share odometry_ros)/launch/include/watchdog.launch.xml"/>

  <group unless="$(var single_process)">
    <include file="$(find-pkg-share odometry_ros)/launch/include/localization_nodes.launch.xml"/>
    <node pkg="odometry_ros" exec="path_planner" output="screen"/>
    <node pkg="odometry_ros" exec="path_smoother" output="screen" if="$(var smooth)"/>
    <node pkg="odometry_ros" exec="waypoint_follower" output="screen"/>
  </group>

  <!-- A process of several nodes takes no name: it would rename them all. -->
  <group if="$(var single_process)">
    <node pkg="odometry_ros" exec="web_view" output="screen" if="$(var view)"/>
    <group if="$(var wheel_odometry)">
      <node pkg="odometry_ros" exec="odometry-ros" output="screen" if="$(var smooth)"
            args="nodes wheel_odometry landmark_ekf path_planner path_smoother waypoint_follower"/>
      <node pkg="odometry_ros" exec="odometry-ros" output="screen" unless="$(var smooth)"
            args="nodes wheel_odometry landmark_ekf path_planner waypoint_follower"/>
    </group>
    <group unless="$(var wheel_odometry)">
      <node pkg="odometry_ros" exec="odometry-ros" output="screen" if="$(var smooth)"
            args="nodes landmark_ekf path_planner path_smoother waypoint_follower"/>
      <node pkg="odometry_ros" exec="odometry-ros" output="screen" unless="$(var smooth)"
            args="nodes landmark_ekf path_planner waypoint_follower"/>
    </group>
  </group>
</launch>
