<?xml version="1.0"?>
<!-- The arguments of the launch files that drive. -->
<launch>
  <arg name="route_file" default="" description="A route to drive at once. Unset: as in params_file."/>
  <arg name="smooth" default="true" description="Smooth the path. False: stop and turn at every waypoint."/>
</launch>
