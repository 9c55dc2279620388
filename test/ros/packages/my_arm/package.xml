<?xml version="1.0"?>
<package format="3">
  <name>my_arm</name>
  <version>0.0.0</version>
  <description>The manual's arm, behind the real ros2_control</description>
  <maintainer email="maintainers@mas-gp.invalid">The mas_gp project</maintainer>
  <license>Apache-2.0</license>
  <depend>hardware_interface</depend>
  <depend>kdl_parser</depend>
  <depend>pluginlib</depend>
  <depend>rclcpp</depend>
  <depend>sensor_msgs</depend>
  <depend>std_msgs</depend>
  <depend>std_srvs</depend>
  <export><build_type>ament_cmake</build_type></export>
</package>
