# The default for Gazebo: the arms of manipulators_hardware, which need no stop there.
# docs/scenario.md explains every key.
version: 2
duration: 40 # s
rate: 200 # control periods (ticks) per second

graph:
  agents: 6
  edges: [[1, 2], [1, 6], [2, 3], [3, 2], [4, 3], [4, 5], [5, 6], [6, 5]] # [from, to] or [from, to, weight]
  pinned: [1, 4] # these agents receive the leader's state directly

plant:
  urdf: two_link.urdf
  rotor_inertia: 0 # kg·m²; this arm has no gears
  command_delay: 0.005 # s until a torque acts; assumed until each agent has measured it
  friction: { viscous: 1.5, coulomb: 1 } # the agents are not told of this, or of the payload
  payload: { mass: 0.3 }

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"] # x and y of the point that the arms follow, in m

# Agent i's offset from the leader at time t
formation: ["0.2*cos(1.5*t + i*pi/3)", "0.2*sin(1.5*t + i*pi/3)"]

network:
  delay: 0.005 # s between agents, rounded up to whole ticks; over ROS at least one tick

safety:
  max_joint_speed: 4 # rad/s; this path is too fast for the default
