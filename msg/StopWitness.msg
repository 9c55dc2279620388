# What a node last heard on /emergency_stop. It keeps this for nodes that start later.

string node     # its full name
bool pressed
