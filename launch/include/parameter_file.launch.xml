<?xml version="1.0"?>
<!-- Gives the nodes that follow the parameter file `file`, unless `file` is empty. -->
<launch>
  <group scoped="false" if="$(eval 'bool(r&quot;$(var file)&quot;)')">
    <!-- Opening it names a missing file, where launch_ros alone would stop with an empty message. -->
    <let name="opened" value="$(eval 'open(r&quot;$(var file)&quot;).close()')"/>
    <set_parameters_from_file filename="$(var file)"/>
  </group>
</launch>
