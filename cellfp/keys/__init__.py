"""How a scenario's keys are declared: sections, quantities with units, and limits."""
