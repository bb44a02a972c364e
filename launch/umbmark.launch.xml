<?xml version="1.0"?>
<!-- Guides a user through UMBmark, on a differential robot that obeys cmd_vel. -->
<launch>
  <arg name="square_side" default="" description="The square's side in metres. Unset: as in params_file, or 1."/>
  <arg name="square_runs" default="" description="Squares in each direction. Unset: as in params_file, or 5."/>
  <arg name="errors_file" default=""
       description="Where return errors are saved and resumed from. Unset: as in params_file, or umbmark.csv."/>
  <arg name="errors_from" default="" description="typed or localiser. Unset: as in params_file, or typed."/>
  <arg name="unattended" default=""
       description="True: start each run without being told to. It needs errors from the localiser."/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/detector_arguments.launch.xml"/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/arguments.launch.xml"/>

  <group>
    <include file="$(find-pkg-share odometry_ros)/launch/include/common.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/robot_topics.launch.xml"/>
    <!-- UMBmark measures the errors of the wheels, which a gyro would hide. -->
    <set_parameter name="use_imu" value="false"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/localization_nodes.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/bridge.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/watchdog.launch.xml"/>

    <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
      <arg name="parameter" value="square_side"/>
      <arg name="value" value="$(var square_side)"/>
    </include>
    <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
      <arg name="parameter" value="square_runs"/>
      <arg name="value" value="$(var square_runs)"/>
    </include>
    <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
      <arg name="parameter" value="errors_file"/>
      <arg name="value" value="$(var errors_file)"/>
    </include>
    <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
      <arg name="parameter" value="errors_from"/>
      <arg name="value" value="$(var errors_from)"/>
    </include>
    <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
      <arg name="parameter" value="unattended"/>
      <arg name="value" value="$(var unattended)"/>
    </include>
    <node pkg="odometry_ros" exec="umbmark_driver" output="screen"/>
  </group>
</launch>
