"""The search of a whole network's weighted sum rate, from all that its stations know."""
