"""Keys that contradict NR, or each other in what they say of it."""

import math
from collections.abc import Iterator

from cellfp.keys.units import DURATION, FREQUENCY
from cellfp.network.grants import PRECODERS
from cellfp.network.radio import numerology
from cellfp.network.radio.settings import Radio

RESOURCE_BLOCK = 180e3 * 1e-3  # hertz times seconds, at any subcarrier spacing


def nr_conflicts(radio: Radio, user_antennas: int) -> Iterator[str]:
    is_slot_changed = radio.slot_interval != Radio().slot_interval  # a saved scenario spells defaults out
    if is_slot_changed and not math.isclose(radio.slot_interval, radio.slot_s):
        yield (
            f"radio.slot_interval: radio.subcarrier_spacing makes a slot {DURATION.format(radio.slot_s)} "
            "long. Remove one of the two."
        )
    blocks = radio.bandwidth / radio.subbands * radio.slot_s / RESOURCE_BLOCK
    if radio.rates == "nr" and round(blocks, 9) < 1:
        yield (
            f"radio.rates: a subband holds {blocks:.2g} of NR's resource blocks in a slot, and needs one. "
            "Use fewer radio.subbands, a wider radio.bandwidth or a longer slot."
        )
    if radio.grants == "nr" and user_antennas not in PRECODERS:
        yield (
            f'radio.grants: "nr" has codebooks for 1, 2 and 4 user antennas, and none for {user_antennas}. '
            'Change radio.user_antennas, or write "ideal".'
        )
    if radio.reception == "site" and radio.near_cells:
        yield 'radio.reception: "site" needs every link in one process. Remove it, or radio.near_cells.'


def nr_warnings(radio: Radio) -> Iterator[str]:
    """Where a scenario asks for NR, but also for something that NR does not have."""
    # TR 38.901 alone may be given a station's power, for a downlink's geometry. That is written as a total.
    if radio.is_nr or (radio.is_3gpp and "/" in radio.max_power.unit):
        yield from _power_warnings(radio)
    if not radio.is_nr:
        return
    yield from _carrier_warnings(radio)
    blocks = math.floor(round(radio.occupied_hz * radio.slot_s / RESOURCE_BLOCK, 9))
    if radio.subbands > max(blocks, 1):
        yield (
            f"radio.subbands: a grant is made of whole resource blocks, and this carrier has {blocks:,}, so "
            f"NR cannot address {radio.subbands:,} subbands. Use fewer."
        )


def _power_warnings(radio: Radio) -> Iterator[str]:
    power_dbm = round(10 * math.log10(radio.max_power.watts(radio.bandwidth)) + 30, 1)
    own_range = numerology.frequency_range(radio.carrier)
    if own_range and power_dbm > (highest_dbm := numerology.HIGHEST_POWER_DBM[own_range]):
        yield (
            f"radio.max_power: a user has {power_dbm:g} dBm over {FREQUENCY.format(radio.bandwidth)}, but "
            f'NR\'s power classes end at {highest_dbm} dBm for it. For a usual phone, write "23 dBm".'
        )


def _carrier_warnings(radio: Radio) -> Iterator[str]:
    spacing_hz = round(numerology.SUBCARRIERS_A_SLOT / radio.slot_s, 3)
    carrier, spacing, bandwidth = map(FREQUENCY.format, (radio.carrier, spacing_hz, radio.bandwidth))
    blocks = {own: numerology.resource_blocks(radio.carrier, own) for own in numerology.SPACINGS_HZ}
    fitting = [FREQUENCY.format(own) for own, widths in blocks.items() if radio.bandwidth in widths]
    if not numerology.frequency_range(radio.carrier):
        ranges = (" to ".join(map(FREQUENCY.format, own)) for own in (numerology.FR1_HZ, numerology.FR2_HZ))
        yield f"radio.carrier: NR has no carrier at {carrier}. Its ranges are {' and '.join(ranges)}."
    elif not fitting:
        widths_mhz = sorted({width / 1e6 for own in blocks.values() for width in own})
        yield (
            f"radio.bandwidth: NR has no carrier of {bandwidth} at {carrier}, so its resource blocks are "
            f"estimated. It has {', '.join(f'{width:g}' for width in widths_mhz)} MHz."
        )
    elif radio.bandwidth not in blocks.get(spacing_hz, ()):
        yield (
            f"radio: NR has no carrier of {bandwidth} at {carrier} with slots of "
            f"{DURATION.format(radio.slot_s)} (subcarriers {spacing} apart), so its resource blocks are "
            f"estimated. Set radio.subcarrier_spacing to {' or '.join(fitting)}."
        )
