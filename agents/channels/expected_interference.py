"""How much of its usual interference a station must still expect, beside the decisions that it has heard."""

import numpy as np

from cellfp.base.arrays import Complexes, Flags, Integers


def unheard_share(incoming: Complexes, peer_of: Integers, is_heard: Flags, background: float) -> float:
    """By the mean power of each cell with all its streams in use, against that of all cells.

    incoming (B, the peers' users, M, N) is in units of the thermal noise. is_heard is (P,).
    """
    if not background and is_heard.all():
        return 0.0
    subbands, users, rx, tx = incoming.shape
    parts = incoming.reshape(subbands, users, rx * tx).view(np.float64)
    gains = np.einsum("bux,bux->u", parts, parts) / (subbands * rx * tx)
    sizes = np.bincount(peer_of, minlength=len(is_heard))
    powers = np.bincount(peer_of, gains, len(is_heard)) * np.minimum(rx / np.maximum(sizes, 1), 1)
    return float((powers[~is_heard].sum() + background) / (powers.sum() + background or 1))
