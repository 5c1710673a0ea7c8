"""The cellfp command."""
