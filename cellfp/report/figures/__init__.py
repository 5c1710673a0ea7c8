"""A file for each subject, whose functions yield the charts that apply. `gallery.py` puts them in order."""
