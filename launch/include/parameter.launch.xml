<?xml version="1.0"?>
<!-- Gives the nodes that follow `parameter` = `value`, unless `value` is empty. -->
<launch>
  <set_parameter name="$(var parameter)" value="$(var value)" if="$(eval 'bool(r&quot;$(var value)&quot;)')"/>
</launch>
