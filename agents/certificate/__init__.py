"""The best schedule of one user a cell with single antennas, and its proof, by branch and bound."""
