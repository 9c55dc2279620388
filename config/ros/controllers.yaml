# The ros2_control settings of one arm. `mas_gp plan` makes each arm's own from these, with the
# scenario's rate and joint names. For a driver, merge them into its own file.
/**/controller_manager:
  ros__parameters:
    update_rate: 200 # Hz
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    effort_controller:
      # It zeroes the torque when it is deactivated. From ros2_controllers 6.7 on there is only
      # forward_command_controller/ForwardCommandController, which does not.
      type: effort_controllers/JointGroupEffortController

/**/joint_state_broadcaster:
  ros__parameters:
    publish_dynamic_joint_states: false

/**/effort_controller:
  ros__parameters:
    joints: [shoulder, elbow] # all of plant.controller_joints, or else plant.joints, in that order
    interface_name: effort
