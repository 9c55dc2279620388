# The coordinator's answer to one tick of the agents' states.

builtin_interfaces/Time stamp   # of the states that it answers
uint64 tick
float64 measure                 # an event is measure > threshold
float64 threshold
uint32[] agents                 # who is to store a sample, from 1; empty without an event
