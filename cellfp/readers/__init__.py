"""Users' files and arrays: channels, gains, coordinates and codebooks."""
