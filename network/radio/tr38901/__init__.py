"""The urban macro and micro channels of 3GPP TR 38.901 V16.1.0. Tables and equations are cited from there."""
