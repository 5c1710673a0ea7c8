"""What a scenario tells each algorithm."""

from typing import Any

from cellfp.network.arrays import Complexes
from cellfp.readers.codebooks import build_codebook
from cellfp.scenario.schema import Scenario


def algorithm_settings(
    scenario: Scenario, algorithm: str, tx: int
) -> tuple[dict[str, Any], Complexes | None]:
    """The algorithm's `Cell.options` and `Cell.codebook`, for users with `tx` antennas."""
    if algorithm == "fp":
        return {"search": scenario.codebook.search}, build_codebook(scenario.codebook, tx, scenario.seed)
    if algorithm in ("wmmse", "wmmse-frugal"):
        return scenario.wmmse.model_dump(), None
    if algorithm == "priced":
        return scenario.priced.model_dump(), None
    if algorithm == "uncoordinated":
        keys = scenario.uncoordinated
        return {"compensation": keys.compensation, "full_power_snr_db": keys.full_power_snr}, None
    return dict(scenario.options), None
