<?xml version="1.0"?>
<package format="3">
  <name>controller_manager_msgs</name>
  <version>0.0.0</version>
  <description>A stand-in for the tests' mock driver</description>
  <maintainer email="maintainers@mas-gp.invalid">The mas_gp project</maintainer>
  <license>Apache-2.0</license>
  <depend>rosidl_default_generators</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
