# One ament package that holds both the messages and the Rust program that uses them.
cmake_minimum_required(VERSION 3.22)
project(mas_gp)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_program(CARGO cargo HINTS $ENV{HOME}/.cargo/bin REQUIRED)

set(CARGO_TARGET_DIR ${CMAKE_BINARY_DIR}/target CACHE PATH "Where cargo builds")

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces)
# CMake refuses to export NumPy's headers from inside the checkout, where scripts/ installs them.
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  set_property(TARGET ${PROJECT_NAME}__rosidl_generator_py PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
endif()

install(DIRECTORY config launch urdf DESTINATION share/${PROJECT_NAME} OPTIONAL
        PATTERN __pycache__ EXCLUDE)

# The controller that holds an arm inside ros2_control, and the Rust library with its logic.
set(timeout_library ${CARGO_TARGET_DIR}/release/libmas_gp_timeout.so)
find_package(controller_interface QUIET)
if(controller_interface_FOUND)
  find_package(pluginlib REQUIRED)
  find_package(std_msgs REQUIRED)
  add_custom_target(timeout_logic
    COMMAND ${CMAKE_BINARY_DIR}/cargo build --release --locked --package mas_gp_timeout
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    BYPRODUCTS ${timeout_library})
  add_library(mas_gp_timeout SHARED IMPORTED)
  set_target_properties(mas_gp_timeout PROPERTIES
    IMPORTED_LOCATION ${timeout_library} IMPORTED_NO_SONAME TRUE)
  add_dependencies(mas_gp_timeout timeout_logic)

  add_library(mas_gp_timeout_controller SHARED src/ros/plugin/timeout_controller.cpp)
  set_target_properties(mas_gp_timeout_controller PROPERTIES INSTALL_RPATH $ORIGIN)
  target_compile_options(mas_gp_timeout_controller PRIVATE -O2 -Wall)
  target_link_libraries(mas_gp_timeout_controller PRIVATE mas_gp_timeout
    controller_interface::controller_interface pluginlib::pluginlib
    std_msgs::std_msgs__rosidl_typesupport_cpp)
  pluginlib_export_plugin_description_file(controller_interface
    src/ros/plugin/timeout_controller.xml)
  install(TARGETS mas_gp_timeout_controller DESTINATION lib)
else()
  message(STATUS "controller_interface is not found, so mas_gp/TimeoutController is not built")
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_test REQUIRED)
  # The tests that need nothing but ROS. scripts/test installs what the others need.
  ament_add_test(rust GENERATE_RESULT_FOR_RETURN_CODE_ZERO TIMEOUT 3600
    COMMAND ${CMAKE_BINARY_DIR}/cargo test --release --locked --features ros
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  ament_add_test(nodes GENERATE_RESULT_FOR_RETURN_CODE_ZERO TIMEOUT 600
    COMMAND python3 -m pytest -p no:cacheprovider test/ros/test_package.py
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# r2r takes minutes to generate its bindings, and does so whenever its environment changes, and
# only then. So that environment is fixed here, in a script through which every cargo command goes.
set(bound_packages
    ${PROJECT_NAME} diagnostic_msgs geometry_msgs rosgraph_msgs sensor_msgs service_msgs std_msgs
    std_srvs visualization_msgs)
if("$ENV{ROS_DISTRO}" STREQUAL humble)
  list(REMOVE_ITEM bound_packages service_msgs)
endif()
foreach(package ${bound_packages})
  if(NOT package STREQUAL PROJECT_NAME)
    find_package(${package} REQUIRED)
  endif()
endforeach()
# The program sends its own messages as bytes, so only a new or renamed one needs new bindings.
string(SHA1 interface_names "${interfaces}")
string(REPLACE ":" ";" prefixes "${CMAKE_INSTALL_PREFIX}:$ENV{AMENT_PREFIX_PATH}")
list(REMOVE_DUPLICATES prefixes)
list(JOIN prefixes ":" prefixes)
configure_file(cmake/cargo.in cargo @ONLY)

# r2r binds installed messages only, so cargo runs last in the install step.
install(CODE "
  execute_process(
    COMMAND \"${CMAKE_BINARY_DIR}/cargo\" build --release --locked --features ros
    WORKING_DIRECTORY \"${PROJECT_SOURCE_DIR}\"
    COMMAND_ERROR_IS_FATAL ANY)
  foreach(folder bin lib/${PROJECT_NAME})
    file(INSTALL \"${CARGO_TARGET_DIR}/release/${PROJECT_NAME}\"
         DESTINATION \"\${CMAKE_INSTALL_PREFIX}/\${folder}\" TYPE PROGRAM)
  endforeach()")
install(FILES ${timeout_library} DESTINATION lib)
