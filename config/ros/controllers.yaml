# The ros2_control settings of one arm. `mas_gp plan` makes each arm's own from these, with the
# scenario's rate and joint names. For a driver, merge them into its own file.
/**/controller_manager:
  ros__parameters:
    update_rate: 200 # Hz
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    effort_controller:
      # It holds the arm when its commands stop. A stock forward controller keeps the last torque,
      # but works too: effort_controllers/JointGroupEffortController, or from ros2_controllers 6.7 on
      # forward_command_controller/ForwardCommandController.
      type: mas_gp/TimeoutController

/**/joint_state_broadcaster:
  ros__parameters:
    publish_dynamic_joint_states: false

/**/effort_controller:
  ros__parameters:
    joints: [shoulder, elbow] # all of plant.controller_joints, or else plant.joints, in that order
    interface_name: effort
