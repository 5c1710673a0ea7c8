"""What an algorithm sees of its station, and the checks around a user's."""
