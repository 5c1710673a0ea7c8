"""What a station knows of the channels: estimates, prediction and the interference to expect."""
