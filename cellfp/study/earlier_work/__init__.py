"""What need not be played again: an interrupted run's slots, and runs that must end alike."""
