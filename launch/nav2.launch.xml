<?xml version="1.0"?>
<!-- Runs Nav2 on our odometry, with our localiser in AMCL's place. Nav2 takes goal_pose, so our planner stays off. -->
<launch>
  <arg name="map" default="" description="A map_server YAML file. Unset: another node publishes map."/>
  <arg name="lidar" default="true" description="The robot publishes scan. False: no collision monitor."/>
  <arg name="our_servers" default="false"
       description="Our follower and smoother replace controller_server and smoother_server."/>
  <arg name="rviz_config" default="$(find-pkg-share odometry_ros)/config/nav2/nav2.rviz"
       description="The RViz configuration."/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/robot_arguments.launch.xml"/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/detector_arguments.launch.xml"/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/arguments.launch.xml"/>

  <!-- First, so that where Nav2 is not installed nothing else has been started. -->
  <group>
    <include file="$(find-pkg-share odometry_ros)/launch/include/nav2_nodes.launch.xml"/>
  </group>

  <group>
    <!-- Here map_server publishes the map, so our localiser must not load it too. -->
    <let name="map" value=""/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/common.launch.xml"/>
    <!-- On cmd_vel_nav, our follower stays behind Nav2's velocity smoother and collision monitor. -->
    <set_remap from="waypoint_follower:cmd_vel" to="cmd_vel_nav"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/robot_topics.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/localization_nodes.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/bridge.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/watchdog.launch.xml"/>
    <node pkg="odometry_ros" exec="nav2_gate" output="screen"/>

    <group if="$(var our_servers)">
      <node pkg="odometry_ros" exec="path_smoother" output="screen" unless="$(var single_process)">
        <param name="actions" value="[smooth_path]"/>
      </node>
      <node pkg="odometry_ros" exec="waypoint_follower" output="screen" unless="$(var single_process)">
        <param name="actions" value="[follow_path]"/>
      </node>
      <node pkg="odometry_ros" exec="odometry-ros" output="screen" if="$(var single_process)"
            args="nodes path_smoother waypoint_follower">
        <param name="actions" value="[smooth_path, follow_path]"/>
      </node>
    </group>
  </group>
</launch>
