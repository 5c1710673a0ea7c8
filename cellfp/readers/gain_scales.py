"""From the numbers in a file of gains to gains in dB. Their sign and size must fit the named scale."""

from collections.abc import Callable

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.errors import InputError
from cellfp.readers.settings import GainScale

MEANINGS: dict[GainScale, str] = {
    "gain-db": "gains in dB, which are negative",
    "loss-db": "losses in dB, which are positive",
    "linear": "power ratios (not amplitudes), which lie from 0 to below 1",
}
NO_LINK: dict[GainScale, str] = {"gain-db": "-inf", "loss-db": "inf", "linear": "0"}
BY_KEY = {scale: f'set channels.gains_are = "{scale}"' for scale in MEANINGS}
LEAST_PLAUSIBLE_LOSS_DB = 20.0  # free space loses more over one wavelength


def gains_in_db(
    written: Reals, scale: GainScale, locate: Callable[[int], str], naming: dict[GainScale, str] = BY_KEY
) -> Reals:
    """`locate` begins a message about the value at a flat index. `naming` says how to name a scale."""
    gains_db = _converted(written, scale)
    wrong = ~(gains_db < 0)
    if not wrong.any():
        return gains_db
    place = int(wrong.argmax())
    is_gain = gains_db.flat[place] >= 0
    # Values below 1 are no losses, although they are positive.
    others: list[GainScale] = ["gain-db", "linear", "loss-db"]
    fitting = next((other for other in others if (_converted(written, other) < 0).all()), None)
    mend = f"Write {MEANINGS[scale]}, and {NO_LINK[scale]} where there is no link."
    if fitting:
        mend = f"If the file holds {MEANINGS[fitting]}, {naming[fitting]}."
    raise InputError(
        f"{locate(place)} {'would be a gain of 0 dB or more' if is_gain else 'is no gain'}. {mend}"
    )


def scale_warnings(name: str, gains_db: Reals, scale: GainScale | None) -> list[str]:
    """Ids, weights and power ratios are positive too, so among losses only their size gives them away."""
    if scale != "loss-db" or -gains_db.max() >= LEAST_PLAUSIBLE_LOSS_DB:
        return []
    return [
        f"{name} has a loss of only {-gains_db.max():g} dB. Check that it holds nothing but losses in dB."
    ]


def _converted(written: Reals, scale: GainScale) -> Reals:
    if scale == "linear":
        with np.errstate(divide="ignore", invalid="ignore"):
            return 10 * np.log10(written)
    return written if scale == "gain-db" else -written
