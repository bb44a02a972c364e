<?xml version="1.0"?>
<!-- Nav2's own nodes. Its launch files have a fixed list of them, in which none can be replaced. -->
<launch>
  <push-ros-namespace namespace="$(var namespace)"/>
  <set_remap from="/tf" to="tf" unless="$(var global_tf)"/>
  <set_remap from="/tf_static" to="tf_static" unless="$(var global_tf)"/>
  <set_remap from="odom" to="$(var odom_topic)"/>
  <!-- A costmap has a namespace of its own. It looks for a topic there or in the robot's, depending on the distro. -->
  <let name="prefix" value="$(eval '(&quot;/&quot; + &quot;$(var namespace)&quot;.strip(&quot;/&quot;)).rstrip(&quot;/&quot;)')"/>
  <let name="full_scan_topic" value="$(eval '__import__(&quot;posixpath&quot;).join(&quot;$(var prefix)/&quot;, &quot;$(var scan_topic)&quot;)')"/>
  <let name="full_map_topic" value="$(eval '__import__(&quot;posixpath&quot;).join(&quot;$(var prefix)/&quot;, &quot;$(var map_topic)&quot;)')"/>
  <set_remap from="scan" to="$(var full_scan_topic)"/>
  <set_remap from="$(var prefix)/scan" to="$(var full_scan_topic)"/>
  <set_remap from="$(var prefix)/map" to="$(var full_map_topic)"/>

  <set_parameters_from_file filename="$(find-pkg-share odometry_ros)/config/nav2/base.yaml"/>
  <set_parameters_from_file filename="$(find-pkg-share odometry_ros)/config/nav2/lyrical.yaml"
       unless="$(eval '&quot;$(env ROS_DISTRO kilted)&quot; in (&quot;humble&quot;, &quot;jazzy&quot;, &quot;kilted&quot;)')"/>
  <set_parameters_from_file filename="$(find-pkg-share odometry_ros)/config/nav2/no_lidar.yaml" unless="$(var lidar)"/>
  <group scoped="false" if="$(var our_servers)">
    <set_parameters_from_file filename="$(find-pkg-share odometry_ros)/config/nav2/our_servers.yaml"/>
    <!-- A tree does not load if it names a port that the distro lacks. -->
    <let name="variant" value=""/>
    <let name="variant" value="_$(env ROS_DISTRO none)"
         if="$(eval '&quot;$(env ROS_DISTRO none)&quot; in (&quot;humble&quot;, &quot;jazzy&quot;)')"/>
    <let name="trees" value="$(find-pkg-share odometry_ros)/config/nav2"/>
    <set_parameter name="default_nav_to_pose_bt_xml" value="$(var trees)/to_pose$(var variant).xml"/>
    <set_parameter name="default_nav_through_poses_bt_xml" value="$(var trees)/through_poses$(var variant).xml"/>
  </group>
  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter_file.launch.xml">
    <arg name="file" value="$(var params_file)"/>
  </include>
  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
    <arg name="parameter" value="use_sim_time"/>
    <arg name="value" value="$(var use_sim_time)"/>
  </include>
  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
    <arg name="parameter" value="enable_stamped_cmd_vel"/>
    <arg name="value" value="$(var enable_stamped_cmd_vel)"/>
  </include>

  <!-- `managed` collects the nodes in the order in which they are activated. -->
  <let name="managed" value=""/>
  <group scoped="false" if="$(eval 'bool(r&quot;$(var map)&quot;)')">
    <let name="managed" value="map_server"/>
    <node pkg="nav2_map_server" exec="map_server" output="screen">
      <param name="yaml_filename" value="$(var map)" type="str"/>
    </node>
  </group>

  <let name="managed" value="$(var managed) planner_server"/>
  <node pkg="nav2_planner" exec="planner_server" output="screen"/>

  <!-- Each node has its own remap of cmd_vel: a set_remap would outlast its group, and reach the monitor. -->
  <group scoped="false" unless="$(var our_servers)">
    <let name="managed" value="$(var managed) controller_server smoother_server"/>
    <node pkg="nav2_controller" exec="controller_server" output="screen">
      <remap from="cmd_vel" to="cmd_vel_nav"/>
    </node>
    <node pkg="nav2_smoother" exec="smoother_server" output="screen"/>
  </group>

  <let name="managed" value="$(var managed) behavior_server velocity_smoother"/>
  <node pkg="nav2_behaviors" exec="behavior_server" output="screen">
    <remap from="cmd_vel" to="cmd_vel_nav"/>
  </node>
  <!-- The last of these nodes publishes cmd_vel_ungated, which nav2_gate passes on to the robot. -->
  <!-- With no scan, the collision monitor would hold the robot still for ever. -->
  <let name="smoothed" value="cmd_vel_smoothed" if="$(var lidar)"/>
  <let name="smoothed" value="cmd_vel_ungated" unless="$(var lidar)"/>
  <node pkg="nav2_velocity_smoother" exec="velocity_smoother" output="screen">
    <remap from="cmd_vel" to="cmd_vel_nav"/>
    <remap from="cmd_vel_smoothed" to="$(var smoothed)"/>
  </node>

  <group scoped="false" if="$(var lidar)">
    <let name="managed" value="$(var managed) collision_monitor"/>
    <node pkg="nav2_collision_monitor" exec="collision_monitor" output="screen">
      <remap from="cmd_vel" to="cmd_vel_ungated"/>
    </node>
  </group>

  <let name="managed" value="$(var managed) bt_navigator nav2_waypoint_follower"/>
  <node pkg="nav2_bt_navigator" exec="bt_navigator" output="screen"/>
  <!-- Its usual name is our follower's. -->
  <node pkg="nav2_waypoint_follower" exec="waypoint_follower" name="nav2_waypoint_follower" output="screen"/>

  <node pkg="nav2_lifecycle_manager" exec="lifecycle_manager" name="lifecycle_manager_navigation" output="screen">
    <param name="autostart" value="true"/>
    <param name="node_names" value="$(eval '&quot;$(var managed)&quot;.split()')"/>
  </node>
</launch>
