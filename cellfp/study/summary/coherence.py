"""How wide a subband, which is taken as flat, is against the channel's coherence bandwidth."""

from cellfp.network.radio.drop import DropSpec
from cellfp.network.radio.tr38901.tables import states


def subband_over_coherence(drop: DropSpec) -> float | None:
    """By the usual rule, the coherence bandwidth is 1 / (5 delay spreads)."""
    return drop.radio.bandwidth / drop.radio.subbands * 5 * _delay_spread_s(drop) or None


def _delay_spread_s(drop: DropSpec) -> float:
    """Zero where the model has none: the paper's one band is flat, and a file does not say."""
    radio = drop.radio
    if drop.given.channels is not None:
        return 0.0
    if radio.subbands > 1 and not radio.has_rays:
        return radio.delay_spread
    if not radio.is_3gpp:
        return 0.0
    _, hidden, indoors = (state.lg_delay_spread_s[0] for state in states(radio.model, radio.carrier))
    return float(10 ** (hidden + drop.layout.indoor_share * (indoors - hidden)))  # few are in sight
