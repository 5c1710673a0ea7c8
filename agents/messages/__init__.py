"""Packets in and out, and what is held of each peer."""
