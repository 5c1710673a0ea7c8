"""Array files: NumPy's and MATLAB's."""
