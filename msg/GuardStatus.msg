# What an arm's guard is doing.

uint8 WAITING=0       # for the first joint state
uint8 HOLDING=1       # the guard commands the arm
uint8 WATCHING=2      # the agent commands the arm
uint8 HANDED_OVER=3   # to the brakes or another controller; no torque is left

builtin_interfaces/Time stamp
uint32 agent          # from 1
uint8 mode
uint64 takeovers      # how often it took the arm from a silent agent
float64[] command     # its last torque, so that the agent can take over without a bump
string reason         # why it is in this mode
