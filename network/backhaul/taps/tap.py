"""What the backhaul shows a tap."""

from collections.abc import Sequence

from cellfp.network.backhaul.queue import Records


class Tap:
    def watch(self, events: Records, payloads: Sequence[bytes], first_payload: int) -> None:
        """Events that were played, in the order of time. An ARRIVAL is shown again once it is SETTLED."""

    def watch_broadcasts(self, packets: Sequence[bytes], times_s: Sequence[float]) -> None:
        """Of the fast path: at each of these times, one packet from every station."""

    def watch_in_flight(self, events: Records, payloads: Sequence[bytes], first_payload: int) -> None:
        """As the run ends."""
