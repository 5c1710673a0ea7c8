"""All that a scenario says of the backhaul and its faults."""

from collections.abc import Sequence
from dataclasses import dataclass

from cellfp.network.backhaul.faults import Fault
from cellfp.network.backhaul.links import LinkRule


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

    @property
    def has_delays(self) -> bool:
        return any(
            rule.preset not in (None, "ideal", "none") or rule.values.get("latency") for rule in self.rules
        )

    @property
    def is_perfect(self) -> bool:
        return not (any(rule.preset or rule.values for rule in self.rules) or self.faults or self.deadline_s)
