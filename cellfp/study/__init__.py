"""A scenario spelt out as runs: planning, resuming, and summing up."""
