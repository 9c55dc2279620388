# The leader, at network.rate.

builtin_interfaces/Time stamp
uint64 tick
float64 time             # s since the leader started
float64 phase            # the t of the formation's expressions: time, unless the formation has rested
float64 phase_rate       # 1, falling to 0 as the formation comes to rest
float64[] state          # n blocks of p entries, lowest derivative first
float64[] acceleration   # the top derivative
