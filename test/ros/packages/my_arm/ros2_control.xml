  <ros2_control name="arm" type="system">
    <hardware><plugin>my_arm/Arm</plugin><param name="tip">tcp</param></hardware>
    <joint name="turntable">
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="lift">
      <command_interface name="effort"/>
      <command_interface name="position"/>
      <state_interface name="position"><param name="initial_value">-0.4</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="bend">
      <command_interface name="effort"/>
      <command_interface name="position"/>
      <state_interface name="position"><param name="initial_value">1.7</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
    <joint name="wrist">
      <state_interface name="position"><param name="initial_value">0.7</param></state_interface>
      <state_interface name="velocity"><param name="initial_value">0</param></state_interface>
    </joint>
  </ros2_control>
