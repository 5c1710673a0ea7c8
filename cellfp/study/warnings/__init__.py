"""What could mislead: in a scenario, in its plans, and in its results."""
