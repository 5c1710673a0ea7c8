"""What the rules judge."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cellfp.coordinator.protocol.plan import Plan
from cellfp.network.radio.given import Given
from cellfp.scenario.schema import Scenario

# Keys or tables, whether or not the user has changed them, each with the words after "has no effect".
Unused = Iterator[tuple[str, str]]


class Setup(NamedTuple):
    """One point of a sweep."""

    scenario: Scenario
    given: Given  # of the first drop
    cells: int
    sites: int
    stations: int
    plans: Sequence[Plan] = ()  # one for each algorithm, unless only the network is wanted


def has_slow_stations(scenario: Scenario) -> bool:
    return bool(scenario.scheduling.compute_time) or any(f.kind == "straggler" for f in scenario.faults)
