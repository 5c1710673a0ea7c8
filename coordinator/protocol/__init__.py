"""Rounds, slots and runs, without I/O. Nothing here knows where a station is."""
