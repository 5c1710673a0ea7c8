"""`local`: the best that we know without messages."""
