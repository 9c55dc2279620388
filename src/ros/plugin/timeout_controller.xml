<library path="mas_gp_timeout_controller">
  <class name="mas_gp/TimeoutController" type="mas_gp::TimeoutController"
         base_class_type="controller_interface::ControllerInterface">
    <description>A forward controller for torques, which holds the arm when its commands stop</description>
  </class>
</library>
