# The default for real arms: the paper's formation, with the gains, the learning and the limits that an
# arm has by default. `mas_gp check` shows them. For an arm of your own, start from `mas_gp init --urdf`.
# docs/scenario.md explains every key.
version: 2
duration: 40 # s
rate: 200 # control periods (ticks) per second: the driver's rate, or a whole fraction of it

graph:
  agents: 6
  edges: [[1, 2], [1, 6], [2, 3], [3, 2], [4, 3], [4, 5], [5, 6], [6, 5]] # [from, to] or [from, to, weight]
  pinned: [1, 4] # these agents receive the leader's state directly

plant:
  urdf: two_link.urdf
  rotor_inertia: 0 # kg·m²; this arm has no gears
  command_delay: 0.005 # s until a torque acts; on a real arm each agent measures it
  gravity_compensated: false # true if the driver itself compensates gravity
  friction: { viscous: 1.5, coulomb: 1 } # simulation only, as is the payload
  payload: { mass: 0.3 }

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"] # x and y of the point that the arms follow, in m

# Agent i's offset from the leader at time t
formation: ["0.2*cos(1.5*t + i*pi/3)", "0.2*sin(1.5*t + i*pi/3)"]

network:
  delay: 0.005 # s between agents, rounded up to whole ticks; over ROS at least one tick

safety:
  max_joint_speed: 4 # rad/s; this path is too fast for the default
  # Name the arm's brakes, if it has any. Without them it stays held under power after Ctrl-C.
  # stop_service: brakes/engage # a std_srvs/Trigger in the arm's namespace
  # stop_command: [ros2, control, switch_controllers, -c, "{namespace}/controller_manager",
  #   --deactivate, effort_controller, --activate, position_controller]
