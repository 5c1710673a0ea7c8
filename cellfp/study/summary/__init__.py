"""The figures of summary.json. `entries.py` gathers them."""
