# The default for real arms: settings that tolerate noisy velocities and a late torque, a small number
# of samples, and tight safety limits. docs/real-arms.md says what to change for your arm.
# docs/scenario.md explains every key.
version: 1
duration: 40 # s; a real arm runs until Ctrl-C, but its path is checked only this far
rate: 200 # control periods (ticks) per second
seed: 0

graph:
  agents: 6
  edges: [[1, 2], [1, 6], [2, 3], [3, 2], [4, 3], [4, 5], [5, 6], [6, 5]] # [from, to] or [from, to, weight]
  pinned: [1, 4] # these agents receive the leader's state directly

plant:
  kind: arm # its state is the tip's [x, y, vx, vy]
  urdf: two_link.urdf
  command_delay: 0.005 # s until a torque acts; on a real arm each agent measures it
  gravity_compensated: false # true if the driver itself compensates gravity
  friction: { viscous: 1.5, coulomb: 1 } # simulation only, as is the payload
  payload: { mass: 0.3 }
  start: reference # or: random, or a state per agent
  start_box: [[0, 1], [0, 1], [0, 1], [0, 1]] # [low, high] per state variable, for random starts

leader:
  path: ["sin(0.5*t)", "cos(0.5*t)"] # x and y of the point that the arms follow, in m

# Agent i's offset from the leader at time t
formation: ["0.2*cos(1.5*t + i*pi/3)", "0.2*sin(1.5*t + i*pi/3)"]

control:
  gain: 10 # c in the control law
  lambda: [1, 1] # weights of the position error and the velocity error
  relay: true # pass the leader's acceleration on to agents that are not pinned
  look_ahead: true # compute each torque for the moment at which it acts
  observer: 60 # bandwidth in rad/s; cancels what the GP has not learned

# Each agent learns its unknown dynamics f with a Gaussian process (GP).
learning:
  # When to store a sample. With distributed, each agent decides alone. The other choices are
  # distributed_strict, centralized, centralized_optimal, periodic, offline, exact and none.
  strategy: distributed
  fusion: poe # how predictions are combined: product (poe) or mixture (moe) of experts
  labels: measured # measure f from the motion; or: ideal, the true f plus noise (simulation only)
  window: 8 # ticks over which each measurement of f is averaged
  signal_std: 15 # the expected size of f
  lengthscale: 3 # the distance over which f changes; or one per state variable
  noise_std: 0.05 # the expected noise on a measurement of f
  epsilon: 0.3 # how far the GP's error bound may grow before a sample is stored
  domain: [[-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5], [-1.5, 1.5]] # where the error bound holds
  grid: 1e-8 # τ, the error bound's grid constant
  risk: 0.01 # δ, the probability that the error bound fails
  max_samples: 300 # limits each agent's memory and time per tick

network:
  delay: 0.005 # s between agents, rounded up to whole ticks; over ROS at least one tick

safety:
  max_tracking_error: 0.25 # m; a larger error stops the arm
  max_joint_speed: 4 # rad/s; a faster joint stops the arm
  max_torque_rate: 2000 # N·m/s
  # Name a service or command that secures the arm, such as its brakes. Without one, the arm gets zero
  # torque and can fall, on Ctrl-C and when its joint states stop.
  # stop_service: brakes/engage # a std_srvs/Trigger in the arm's namespace
  # stop_command: [ros2, control, switch_controllers, -c, "{namespace}/controller_manager",
  #   --deactivate, effort_controller, --activate, position_controller]
