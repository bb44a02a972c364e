<?xml version="1.0"?>
<!-- Applies the shared arguments to the nodes that follow, and starts the viewer. Later values win. -->
<launch>
  <push-ros-namespace namespace="$(var namespace)"/>
  <set_remap from="/tf" to="tf" unless="$(var global_tf)"/>
  <set_remap from="/tf_static" to="tf_static" unless="$(var global_tf)"/>
  <set_remap from="scan" to="$(var scan_topic)"/>
  <set_remap from="map" to="$(var map_topic)"/>

  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter_file.launch.xml">
    <arg name="file" value="$(var params_file)"/>
  </include>
  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
    <arg name="parameter" value="landmarks_file"/>
    <arg name="value" value="$(var landmarks_file)"/>
  </include>
  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
    <arg name="parameter" value="map_file"/>
    <arg name="value" value="$(var map)"/>
  </include>
  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
    <arg name="parameter" value="mapping"/>
    <arg name="value" value="$(var mapping)"/>
  </include>
  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
    <arg name="parameter" value="match_scans"/>
    <arg name="value" value="$(var match_scans)"/>
  </include>
  <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
    <arg name="parameter" value="use_sim_time"/>
    <arg name="value" value="$(var use_sim_time)"/>
  </include>

  <node pkg="rviz2" exec="rviz2" args="-d $(var rviz_config)" if="$(var rviz)"/>
  <log message="Starting without RViz. By default it starts only if it is installed and there is a screen." unless="$(var rviz)"/>
  <node pkg="robot_state_publisher" exec="robot_state_publisher" if="$(var robot_state_publisher)">
    <param name="robot_description" value="$(command 'cat &quot;$(var urdf_file)&quot;')" type="str"/>
  </node>
</launch>
