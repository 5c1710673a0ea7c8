"""Large networks: each station has channels from its near cells alone, made where it is hosted."""
