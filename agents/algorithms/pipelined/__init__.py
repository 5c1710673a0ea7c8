"""`pipelined`: coordination that never waits."""
