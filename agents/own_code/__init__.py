"""A user's algorithm and modules: captured once in the command, and run from that copy everywhere."""
