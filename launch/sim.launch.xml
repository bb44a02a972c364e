<?xml version="1.0"?>
<!-- Drives a simulated robot along its scenario's route, and then to any goal given in RViz. -->
<launch>
  <arg name="scenario" default="default" description="The name of a scenario in scenario_folder."/>
  <arg name="scenario_folder" default="$(find-pkg-share odometry_ros)/scenarios"
       description="The folder that holds one folder for each scenario."/>
  <arg name="seed" default="" description="The seed of the simulator's noise. Unset: as in the scenario."/>
  <arg name="speed" default="" description="Simulated seconds per second. Unset: as in the scenario."/>
  <arg name="scan_landmarks"
       description="Find landmarks in scan. By default, if the scenario has neither landmarks.csv nor map.yaml."
       default="$(eval 'not any(__import__(&quot;os&quot;).path.isfile(r&quot;$(var scenario_folder)/$(var scenario)/&quot; + file) for file in (&quot;landmarks.csv&quot;, &quot;map.yaml&quot;))')"/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/driving_arguments.launch.xml"/>
  <include file="$(find-pkg-share odometry_ros)/launch/include/arguments.launch.xml"/>

  <group>
    <!-- Simulators in different namespaces each keep their own time. -->
    <set_remap from="/clock" to="clock"/>

    <!-- The scenario comes first, so that params_file and the arguments win over it. -->
    <set_parameter name="use_sim_time" value="true"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/parameter_file.launch.xml">
      <arg name="file" value="$(var scenario_folder)/$(var scenario)/scenario.yaml"/>
    </include>
    <set_parameter name="landmarks_file" value="$(var scenario_folder)/$(var scenario)/landmarks.csv"
                   if="$(eval '__import__(&quot;os&quot;).path.isfile(r&quot;$(var scenario_folder)/$(var scenario)/landmarks.csv&quot;)')"/>
    <let name="folder" value="$(var scenario_folder)/$(var scenario)"/>
    <set_parameter name="walls_file" value="$(var folder)/walls.csv"
                   if="$(eval '__import__(&quot;os&quot;).path.isfile(r&quot;$(var scenario_folder)/$(var scenario)/walls.csv&quot;)')"/>
    <set_parameter name="people_file" value="$(var folder)/people.csv"
                   if="$(eval '__import__(&quot;os&quot;).path.isfile(r&quot;$(var scenario_folder)/$(var scenario)/people.csv&quot;)')"/>
    <!-- With mapping, the scenario's own map must not be written over, and its route is not on the new one. -->
    <let name="has_map" value="$(eval '__import__(&quot;os&quot;).path.isfile(r&quot;$(var scenario_folder)/$(var scenario)/map.yaml&quot;)')"/>
    <let name="makes_map" value="$(eval '$(var has_map) and &quot;$(var mapping)&quot;.lower() == &quot;true&quot;')"/>
    <set_parameter name="match_scans" value="true" if="$(var makes_map)"/>
    <group scoped="false" unless="$(var makes_map)">
      <set_parameter name="map_file" value="$(var folder)/map.yaml" if="$(var has_map)"/>
      <set_parameter name="route_file" value="$(var scenario_folder)/$(var scenario)/route.csv"/>
    </group>

    <include file="$(find-pkg-share odometry_ros)/launch/include/common.launch.xml"/>
    <include file="$(find-pkg-share odometry_ros)/launch/include/navigation_nodes.launch.xml"/>

    <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
      <arg name="parameter" value="seed"/>
      <arg name="value" value="$(var seed)"/>
    </include>
    <include file="$(find-pkg-share odometry_ros)/launch/include/parameter.launch.xml">
      <arg name="parameter" value="speed"/>
      <arg name="value" value="$(var speed)"/>
    </include>
    <node pkg="odometry_ros" exec="scan_landmarks" output="screen" if="$(var scan_landmarks)"/>
    <node pkg="odometry_ros" exec="robot_simulator" output="screen"/>
  </group>
</launch>
