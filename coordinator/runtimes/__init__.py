"""Where stations are hosted: inline or on Ray, with placement and recovery."""
