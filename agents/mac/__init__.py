"""Fairness weights and link adaptation."""
