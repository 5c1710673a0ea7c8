"""What stations hand to the backhaul, which knows the sizes of packets and never their meaning."""

from collections.abc import Sequence
from typing import NamedTuple

Packets = bytes | list[bytes]  # one for all who hear the sender, or for each by their ids, with b"" for none
Inbox = Sequence[bytes]


class Envelope(NamedTuple):
    topic: int  # tells a step's envelopes apart, and keys their draws
    packets: Packets
    is_resent: bool = True
