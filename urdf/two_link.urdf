<?xml version="1.0"?>
<!--
  Two uniform rods of 1 m and 1 kg that swing in the vertical x-z plane, with the shoulder at the
  origin. At zero both point along +x, and a positive angle lifts them.

  The speed limit is far above a real arm's: a random start close to the shoulder needs it.
  For a lower one, set safety.max_joint_speed.
-->
<robot name="two_link">
  <material name="grey"><color rgba="0.35 0.37 0.4 1"/></material>
  <material name="blue"><color rgba="0 0.45 0.7 1"/></material>
  <material name="orange"><color rgba="0.9 0.62 0 1"/></material>

  <link name="base_link">
    <!-- Gazebo drops a link without mass, with all that it carries. -->
    <inertial>
      <mass value="5"/>
      <inertia ixx="0.012" iyy="0.012" izz="0.012" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.07" length="0.12"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <joint name="shoulder" type="continuous">
    <parent link="base_link"/>
    <child link="upper_arm"/>
    <axis xyz="0 -1 0"/>
    <limit effort="150" velocity="100"/>
  </joint>

  <link name="upper_arm">
    <inertial>
      <origin xyz="0.5 0 0"/>
      <mass value="1"/>
      <inertia ixx="0.0003" iyy="0.08333333333333333" izz="0.08333333333333333" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0.5 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.025" length="1"/></geometry>
      <material name="blue"/>
    </visual>
  </link>

  <joint name="elbow" type="continuous">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="1 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit effort="150" velocity="100"/>
  </joint>

  <link name="forearm">
    <inertial>
      <origin xyz="0.5 0 0"/>
      <mass value="1"/>
      <inertia ixx="0.0003" iyy="0.08333333333333333" izz="0.08333333333333333" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.05" length="0.08"/></geometry>
      <material name="grey"/>
    </visual>
    <visual>
      <origin xyz="0.5 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.025" length="1"/></geometry>
      <material name="blue"/>
    </visual>
  </link>

  <joint name="tool_mount" type="fixed">
    <parent link="forearm"/>
    <child link="tool"/>
    <origin xyz="1 0 0"/>
  </joint>

  <link name="tool">
    <visual>
      <geometry><sphere radius="0.04"/></geometry>
      <material name="orange"/>
    </visual>
  </link>
</robot>
