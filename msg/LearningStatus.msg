# What an agent with the physical kernel has learned. Sent once a second, and at each change.

uint8 NO_CHANGE=0
uint8 SURPRISED=1         # a label did not fit the model, and a trial model was begun
uint8 MODEL_CHANGED=2     # the trial model took over
uint8 SURPRISE_PASSED=3   # the labels fit again, and the trial model was dropped
uint8 SET_ASIDE=4         # the model did worse than none, and is not used
uint8 REINSTATED=5        # it is used again

builtin_interfaces/Time stamp
uint32 agent                  # from 1
uint64 tick
float64 time                  # s since the leader started
uint8 change
bool is_surprised
bool is_set_aside
float64 payload_mass          # kg at the tool, beyond what the URDF has
float64 payload_deviation     # its standard deviation
float64[] noise               # per joint: the standard deviation of a label, in N m

# Each joint's friction curve, joint after joint, with the same number of points for each
float64[] speeds              # rad/s, rising, up to the highest that it has learned from
float64[] friction            # the torque that friction takes, in N m
float64[] friction_deviation
