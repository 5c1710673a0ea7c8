"""A finished study keeps its runs by their identities, and a new one can take them."""

from collections.abc import Callable, Mapping
from pathlib import Path

from cellfp.results import files
from cellfp.results.checkpoints import Checkpoints


def keep_runs(folder: Path, identity_of: Mapping[int, str], checkpoints: Checkpoints) -> None:
    (kept := folder / files.PLAYED).mkdir(exist_ok=True)
    for identity, run in {identity: run for run, identity in identity_of.items()}.items():
        if "iot_db" in checkpoints.outcome(run):  # or an earlier release began it, and measured less
            checkpoints.give(run, kept / identity)


def take_runs(
    earlier: Path, identity_of: Mapping[int, str], checkpoints: Checkpoints, warn: Callable[[str], None]
) -> set[int]:
    """Into the checkpoints of runs that have none. Returns those runs."""
    kept = earlier / files.PLAYED
    if not (kept.is_dir() and any(kept.iterdir())):
        warn(f"{earlier} holds too little to be reused, without runs in {files.PLAYED}/. All are played.")
        return set()
    outcomes = {run: checkpoints.take(run, kept / identity) for run, identity in identity_of.items()}
    if damaged := sum(outcome is False for outcome in outcomes.values()):
        warn(f"of the runs in {earlier}, {damaged:,} cannot be read, and will be played again.")
    return {run for run, outcome in outcomes.items() if outcome}
