<library path="my_arm">
  <class name="my_arm/Arm" type="Arm" base_class_type="hardware_interface::SystemInterface">
    <description>A simulated arm with brakes</description>
  </class>
</library>
