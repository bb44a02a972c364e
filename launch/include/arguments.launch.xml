<?xml version="1.0"?>
<!-- The arguments that all launch files share. A file that declares one earlier keeps its own default. -->
<launch>
  <arg name="params_file" default="" description="A ROS parameter file for all nodes."/>
  <arg name="landmarks_file" default="" description="The landmark map. Unset: as in params_file."/>
  <arg name="map" default="" description="A map_server YAML file, to localise and plan on. Unset: as in params_file."/>
  <arg name="mapping" default="" description="Make or extend the map, true or false. Unset: as in params_file."/>
  <arg name="match_scans" default="" description="Match scan to map, true or false. Unset: as in params_file."/>
  <arg name="use_sim_time" default="" description="Follow /clock, true or false. Unset: as in params_file."/>
  <arg name="wheel_odometry" default="true"
       description="Compute odom from joint_states. False for a robot that publishes its own odom."/>
  <arg name="scan_topic" default="scan" description="The robot's laser scans."/>
  <arg name="map_topic" default="map" description="The occupancy map."/>
  <arg name="namespace" default="" description="The namespace of all nodes and topics."/>
  <arg name="global_tf" default="false" description="Keep /tf and /tf_static outside the namespace."/>
  <arg name="single_process" default="false" description="Run the nodes in one process, to save memory."/>
  <arg name="view" default="false" description="Serve the live page."/>
  <let name="has_screen" value="$(eval 'any(map(__import__(&quot;os&quot;).getenv, (&quot;DISPLAY&quot;, &quot;WAYLAND_DISPLAY&quot;)))')"/>
  <arg name="rviz" description="Start RViz. By default, if it is installed and there is a screen."
       default="$(eval '$(var has_screen) and &quot;rviz2&quot; in __import__(&quot;ament_index_python&quot;).get_packages_with_prefixes()')"/>
  <arg name="rviz_config" default="$(find-pkg-share odometry_ros)/config/odometry_ros.rviz"
       description="The RViz configuration."/>
  <arg name="robot_state_publisher" default="$(var rviz)"
       description="Publish urdf_file. False for a robot that publishes its own description."/>
  <arg name="urdf_file" default="$(find-pkg-share odometry_ros)/config/nxt.urdf"
       description="The robot model that RViz shows."/>
</launch>
