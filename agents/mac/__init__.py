"""Fairness weights, grants and link adaptation."""
