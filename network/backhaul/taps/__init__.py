"""What watches the backhaul, and changes nothing."""
