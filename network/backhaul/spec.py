"""All that a scenario says of the backhaul and its faults."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cellfp.network.backhaul.faults import Fault
from cellfp.network.backhaul.links import LinkRule
from cellfp.network.backhaul.topology import Topology


@dataclass(frozen=True)
class BackhaulSpec:
    rules: Sequence[LinkRule] = ()
    faults: Sequence[Fault] = ()
    compute_s: float = 0.0
    deadline_s: float = 0.0
    retries: int = 3
    retry_after_s: float = 0.0
    forget_after_s: float = 0.0
    journal: bool = False
    joins_sites: bool = True  # otherwise only the sectors of a site have links
    has_site_lines: bool = False  # all of a site's packets to other sites share one line
    # These two stay out of the text by which runs are recognised, which so is that of earlier releases.
    topology: Topology | None = field(default=None, repr=False)
    coordinator_s: float = field(default=0.0, repr=False)  # one way

    @property
    def all_rules(self) -> list[LinkRule]:
        return [*self.rules, *(fault.rule for fault in self.faults if fault.rule)]

    @cached_property
    def from_files(self) -> dict[str, Any]:
        """Arrays of all that files may have given."""
        hops = repr(
            (
                self.topology and (self.topology.names, self.topology.ends.tolist()),
                [rule for rule in self.rules if rule.hop],
            )
        ).encode()
        delays = [
            own for rule in self.all_rules if rule.delays_s for own in (len(rule.delays_s), *rule.delays_s)
        ]
        return {
            "hops": self.topology and np.frombuffer(hops, np.uint8),
            "delays": np.array(delays) if delays else None,
        }

    @property
    def has_delays(self) -> bool:
        return bool(self.coordinator_s) or any(
            rule.preset not in (None, "ideal") or rule.values.get("latency") or any(rule.delays_s)
            for rule in self.rules
        )

    @property
    def takes_time(self) -> bool:
        return bool(self.compute_s or self.coordinator_s or not self.is_perfect)

    @property
    def is_perfect(self) -> bool:
        return not (
            any(rule.ranges() for rule in self.rules) or self.faults or self.deadline_s or self.topology
        )
