"""Keys that have no effect under a scenario's other settings. They warn, so that --set stays handy."""
