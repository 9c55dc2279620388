# The default for Gazebo: manipulators_hardware, with a prior that allows for Gazebo's friction,
# which sticks and slips.
version: 1
duration: 40 # s
rate: 200 # Hz
seed: 0

graph:
  agents: 6
  edges: [[1, 2], [1, 6], [2, 3], [3, 2], [4, 3], [4, 5], [5, 6], [6, 5]] # [from, to] or [from, to, weight]
  pinned: [1, 4] # these hear the leader

plant:
  kind: arm # its state is the tip's [x, y, vx, vy]
  urdf: two_link.urdf
  command_delay: 0.005 # s until a torque acts; each agent measures it
  gravity_compensated: false
  friction: { viscous: 1.5, coulomb: 1 } # in the simulated arm alone, as is the payload
  payload: { mass: 0.3 }
  start: reference # or: random, or a state per agent
  start_box: [[0, 1], [0, 1], [0, 1], [0, 1]] # for random starts

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"]

# Agent i's offset from the leader
formation: ["0.2*cos(1.5*t + i*pi/3)", "0.2*sin(1.5*t + i*pi/3)"]

control:
  gain: 10
  lambda: [1, 1]
  relay: true # pass the leader's acceleration on
  look_ahead: true # by half a tick and the command delay
  observer: 60 # rad/s, on what the GP leaves unexplained

learning:
  # or: distributed_strict, centralized, centralized_optimal, periodic, offline, exact, none
  strategy: distributed
  fusion: poe # or: moe
  labels: measured # or: ideal
  window: 8 # ticks per measured label
  signal_std: 15 # about the size of f
  lengthscale: 1.5 # or one per input
  noise_std: 0.35 # also covers the jump of the friction, which no smooth kernel follows
  epsilon: 0.3
  domain: [[-1.5, 1.5], [-1.5, 1.5], [-2, 2], [-2, 2]]
  grid: 1e-8 # τ
  risk: 0.01 # δ
  max_samples: 300 # bounds each agent's memory and tick time

network:
  delay: 0.005 # s, rounded up to whole ticks; over ROS it is at least one

safety:
  max_tracking_error: 0.25 # m
  max_joint_speed: 4 # rad/s
  max_torque_rate: 2000 # N·m/s
  blend_time: 3 # s
