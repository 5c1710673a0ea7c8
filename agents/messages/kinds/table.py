"""All kinds by their numbers, and what the compiled readers need to know of each."""

import numpy as np

from cellfp.agents.messages.kinds import brief, channels, decision, feedback, notice, own
from cellfp.agents.messages.kinds.kind import Kind
from cellfp.agents.messages.wire import header_of

KINDS = sorted(
    {
        value
        for module in (decision, feedback, notice, channels, brief, own)
        for value in vars(module).values()
        if isinstance(value, Kind)
    }
)
TOPICS = np.array([kind.topic for kind in KINDS])
HAS_PLACES = np.array([kind.fields[0] is decision.PLACES for kind in KINDS])
IS_NOTICE = np.array([kind.fields[0] is notice.ROUND for kind in KINDS])


def describe(packet: bytes) -> tuple[int, int, str]:
    """Its slot, round and kind."""
    number, _, slot, round = header_of(packet)
    return slot, round, KINDS[number].name
