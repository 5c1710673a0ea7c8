"""The seed of one subband's draws, in the air and at a station."""

from cellfp.base.draws import draw_key


def subband_seed(seed: int, subband: int) -> int:
    return draw_key(seed, "subband", subband) if subband else seed
