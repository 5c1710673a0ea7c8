"""The scenario's keys for what packets hold."""

from typing import Literal

from cellfp.keys.sections import Section, key
from cellfp.keys.units import Share


class Messages(Section):
    """Cheaper packets, for every algorithm."""

    bits: Literal[64, 32, 16] = key(64, "Bits for each real number.")
    threshold: Share = key("0%", "Send only a header while no vector has changed by more than this.")
