# What only a simulated plant knows, at network.rate. No agent reads it.

builtin_interfaces/Time stamp
uint64 tick
float64[] states    # without sensor noise, agent after agent
float64[] unknown   # f at those states, p per agent
