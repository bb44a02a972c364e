<?xml version="1.0"?>
<!-- Plays a recording into the live localiser. -->
<launch>
  <arg name="bag" description="A rosbag2 folder or file."/>
  <arg name="rate" default="1.0" description="The speed of playback."/>
  <arg name="loop" default="false" description="Play again and again."/>
  <arg name="joint_states_topic" default="/joint_states"
       description="The recorded joint states, played with wheel_odometry:=true."/>
  <arg name="imu_topic" default="/imu" description="The recorded gyro, for wheel_odometry:=true."/>
  <arg name="wheel_odom_topic" default="/wheel_odom"
       description="Recorded odometry that wheel_odometry takes in place of the joint states."/>
  <arg name="pose_fix_topic" default="/pose_fix" description="Position fixes on the map."/>
  <arg name="fix_topic" default="/fix" description="Satellite fixes, for the parameter use_gnss."/>
  <arg name="odom_topic" default="/odom" description="The recorded odometry, played with wheel_odometry:=false."/>
  <arg name="landmarks_topic" default="/landmarks" description="The recorded sightings."/>
  <arg name="scan_topic" default="/scan" description="The recorded laser scans."/>
  <arg name="map_topic" default="/map" description="The occupancy map. It is not played: give map, or publish it."/>
  <arg name="image_topic" default="/image_raw" description="The recorded images, played with tag_detector:=true."/>
  <arg name="camera_info_topic" default="/camera_info" description="Their calibration."/>
  <arg name="recorded_tf" default="false"
       description="Play /tf too. Only for bags that hold none of the transforms that the nodes send."/>
  <arg name="global_tf" default="true" description="Keep /tf and /tf_static outside the namespace."/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/detector_arguments.launch.xml"/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/arguments.launch.xml"/>

  <group>
    <let name="motion_topic" value="$(var joint_states_topic)" if="$(var wheel_odometry)"/>
    <let name="motion_topic" value="$(var odom_topic)" unless="$(var wheel_odometry)"/>
    <set_remap from="joint_states" to="$(var joint_states_topic)"/>
    <set_remap from="imu" to="$(var imu_topic)"/>
    <set_remap from="wheel_odom" to="$(var wheel_odom_topic)"/>
    <set_remap from="pose_fix" to="$(var pose_fix_topic)"/>
    <set_remap from="fix" to="$(var fix_topic)"/>
    <set_remap from="odom" to="$(var odom_topic)" unless="$(var wheel_odometry)"/>
    <set_remap from="landmarks" to="$(var landmarks_topic)"/>
    <set_remap from="image" to="$(var image_topic)"/>
    <set_remap from="camera_info" to="$(var camera_info_topic)"/>
    <set_parameter name="use_sim_time" value="true"/>

    <include file="$(find-pkg-share odometry_ros)/launch/include/common.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/localization_nodes.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/bridge.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/watchdog.launch.xml" if="$(var view)"/>

    <!-- A word of a command cannot be left out, so one that is not wanted repeats its neighbour. -->
    <let name="loop_option" value="--loop" if="$(var loop)"/>
    <let name="loop_option" value="--disable-keyboard-controls" unless="$(var loop)"/>
    <let name="tf_topic" value="/tf" if="$(var recorded_tf)"/>
    <let name="tf_topic" value="/tf_static" unless="$(var recorded_tf)"/>

    <let name="sightings_topic" value="$(var landmarks_topic)"/>
    <let name="sightings_topic" value="$(var detector_topic)" if="$(eval 'bool(r&quot;$(var detector_topic)&quot;)')"/>
    <let name="sightings_topic" value="$(var scan_topic)" if="$(var scan_landmarks)"/>
    <let name="sightings_topic" value="$(var image_topic) $(var camera_info_topic)" if="$(var tag_detector)"/>

    <!-- The delay lets the nodes subscribe before the first message. -->
    <executable name="bag_player" output="screen"
                cmd="ros2 bag play $(var bag) --clock 100 --rate $(var rate) --delay 3
                     --disable-keyboard-controls $(var loop_option)
                     --topics $(var motion_topic) $(var imu_topic) $(var wheel_odom_topic)
                     $(var pose_fix_topic) $(var fix_topic) $(var sightings_topic) $(var scan_topic)
                     /tf_static $(var tf_topic)"/>
  </group>
</launch>
