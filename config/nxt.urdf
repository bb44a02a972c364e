<?xml version="1.0"?>
<!-- A two-wheeled NXT, for display. base_link is on the floor, midway between the wheels. -->
<robot name="nxt">
  <material name="brick"><color rgba="0.9 0.9 0.88 1"/></material>
  <material name="orange"><color rgba="1 0.5 0.1 1"/></material>
  <material name="tyre"><color rgba="0.1 0.1 0.1 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="-0.025 0 0.06"/>
      <geometry><box size="0.11 0.072 0.045"/></geometry>
      <material name="brick"/>
    </visual>
  </link>

  <link name="nose">
    <visual>
      <geometry><box size="0.02 0.04 0.02"/></geometry>
      <material name="orange"/>
    </visual>
  </link>
  <joint name="nose_joint" type="fixed">
    <parent link="base_link"/>
    <child link="nose"/>
    <origin xyz="0.04 0 0.06"/>
  </joint>

  <link name="left_wheel">
    <visual>
      <origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.028" length="0.026"/></geometry>
      <material name="tyre"/>
    </visual>
  </link>
  <joint name="left_wheel_joint" type="continuous">
    <parent link="base_link"/>
    <child link="left_wheel"/>
    <origin xyz="0 0.06 0.028"/>
    <axis xyz="0 1 0"/>
  </joint>

  <link name="right_wheel">
    <visual>
      <origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.028" length="0.026"/></geometry>
      <material name="tyre"/>
    </visual>
  </link>
  <joint name="right_wheel_joint" type="continuous">
    <parent link="base_link"/>
    <child link="right_wheel"/>
    <origin xyz="0 -0.06 0.028"/>
    <axis xyz="0 1 0"/>
  </joint>
</robot>
