"""CSV files: coordinates and gains."""
