"""When a station may take its next step. Each policy plays one slot."""
