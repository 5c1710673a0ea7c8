"""A summary's figures of NR's blocks and of the users' files."""

from typing import Any

import numpy as np

from cellfp.results.checkpoints import Outcome

BITS = ("bits_offered", "bits_delivered", "bits_dropped", "bits_queued")
PERCENTILES = (5, 50)


def delivered(outcomes: list[Outcome]) -> dict[str, Any]:
    """Only those that apply."""

    def total(name: str) -> int:
        return sum(outcome[name] for outcome in outcomes)

    figures: dict[str, Any] = {}
    if "blocks" in outcomes[0]:
        blocks = total("blocks")
        figures |= {
            "blocks": blocks,
            "retransmissions": total("retransmissions"),
            "first_bler": total("first_failures") / blocks if blocks else None,
            "residual_bler": total("dropped_blocks") / blocks if blocks else None,
        }
    if "file_mbps" in outcomes[0]:
        by_drop = [outcome["file_mbps"] for outcome in outcomes]
        every = np.concatenate(by_drop)
        figures |= {"files": len(every)} | {name: total(name) for name in ("unfinished_files", *BITS)}
        for level in PERCENTILES:
            pooled, *own = (float(np.percentile(of, level)) if len(of) else None for of in (every, *by_drop))
            figures |= {f"upt_p{level}_mbps": pooled, f"upt_p{level}_mbps_by_drop": own}
    return figures
