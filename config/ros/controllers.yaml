# The ros2_control settings of one arm. `mas_gp plan` makes each arm's own from these, with the
# scenario's rate and joint names.
/**/controller_manager:
  ros__parameters:
    update_rate: 200 # Hz

/**/joint_state_broadcaster:
  ros__parameters:
    type: joint_state_broadcaster/JointStateBroadcaster

# It zeroes the torque when it is deactivated. From ros2_controllers 6.7 on, its place is taken by
# forward_command_controller/ForwardCommandController with `interface_name: effort`.
/**/effort_controller:
  ros__parameters:
    type: effort_controllers/JointGroupEffortController
    joints: [shoulder, elbow] # in the order of the commands
