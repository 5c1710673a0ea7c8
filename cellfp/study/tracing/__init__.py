"""A few slots of a finished run, played again and written as a trace for Perfetto."""
