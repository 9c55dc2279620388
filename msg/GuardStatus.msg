# What an arm's guard is doing.

uint8 WAITING=0       # for joint states, and for word of its controller
uint8 HOLDING=1       # the guard commands the arm
uint8 WATCHING=2      # the agent commands the arm
uint8 HANDED_OVER=3   # to the brakes or another controller; no torque is left
uint8 NO_CONTROLLER=4 # nothing applies its torque; it holds the arm once the controller is active

builtin_interfaces/Time stamp
uint32 agent          # from 1
uint8 mode
uint64 takeovers      # how often it took the arm from a silent agent
float64[] command     # its last torque, so that the agent can take over without a bump
string reason         # why it is in this mode
