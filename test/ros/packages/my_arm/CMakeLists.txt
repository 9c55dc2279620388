cmake_minimum_required(VERSION 3.22)
project(my_arm)
foreach(package ament_cmake hardware_interface kdl_parser pluginlib rclcpp sensor_msgs std_msgs
                std_srvs)
  find_package(${package} REQUIRED)
endforeach()

add_library(my_arm SHARED arm.cpp)
target_link_libraries(my_arm hardware_interface::hardware_interface kdl_parser::kdl_parser
                      pluginlib::pluginlib ${std_srvs_TARGETS})
pluginlib_export_plugin_description_file(hardware_interface plugin.xml)

add_executable(echo echo.cpp)
target_link_libraries(echo rclcpp::rclcpp ${sensor_msgs_TARGETS} ${std_msgs_TARGETS})

file(READ ../../../fixtures/offset_arm.urdf urdf)
file(READ ros2_control.xml control)
string(REPLACE "</robot>" "${control}</robot>" urdf "${urdf}")
file(WRITE ${CMAKE_BINARY_DIR}/my_arm.urdf "${urdf}")

install(TARGETS my_arm DESTINATION lib)
install(TARGETS echo DESTINATION lib/my_arm)
install(FILES ${CMAKE_BINARY_DIR}/my_arm.urdf DESTINATION share/my_arm/urdf)
ament_package()
