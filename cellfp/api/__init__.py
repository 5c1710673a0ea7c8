"""What `cellfp` exports for programs: run, solve and load."""
