string[] required_command_interfaces
string[] claimed_interfaces
string type
string state
string name
