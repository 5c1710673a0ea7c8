"""Where a station runs: the actor, its connection, and a user's captured code."""
