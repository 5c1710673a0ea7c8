"""NR's slots and resource blocks."""

SLOT_SYMBOLS, BLOCK_SUBCARRIERS = 14, 12  # TS 38.211, Table 4.3.2-1 and 4.4.4.1
SPACINGS_HZ = (15e3, 30e3, 60e3, 120e3)
SUBCARRIERS_A_SLOT = 15.0  # a slot lasts this over the subcarrier spacing (TS 38.211, Table 4.3.2-1)
# Our own choice, where the tables have no entry: the band is as full as 10 MHz are at 15 kHz.
USUAL_OCCUPANCY = 52 * BLOCK_SUBCARRIERS * 15e3 / 10e6

FR1_HZ, FR2_HZ = (410e6, 7.125e9), (24.25e9, 52.6e9)  # TS 38.101-1, Table 5.1-1
# A phone's class 1.5 (TS 38.101-1, 6.2.1), and what a fixed terminal may radiate (TS 38.101-2, 6.2.1.1).
HIGHEST_POWER_DBM = {FR1_HZ: 29, FR2_HZ: 35}
_FR1_MHZ, _FR2_MHZ = (5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100), (50, 100, 200, 400)
# Table 5.3.2-1 of TS 38.101-1 and of TS 38.101-2, Release 17: the blocks of each bandwidth, or 0.
_BLOCKS = {
    (FR1_HZ, 15e3): (25, 52, 79, 106, 133, 160, 188, 216, 242, 270, 0, 0, 0, 0, 0),
    (FR1_HZ, 30e3): (11, 24, 38, 51, 65, 78, 92, 106, 119, 133, 162, 189, 217, 245, 273),
    (FR1_HZ, 60e3): (0, 11, 18, 24, 31, 38, 44, 51, 58, 65, 79, 93, 107, 121, 135),
    (FR2_HZ, 60e3): (66, 132, 264, 0),
    (FR2_HZ, 120e3): (32, 66, 132, 264),
}


def frequency_range(carrier_hz: float) -> tuple[float, float] | None:
    return next((own for own in (FR1_HZ, FR2_HZ) if own[0] <= carrier_hz <= own[1]), None)


def resource_blocks(carrier_hz: float, spacing_hz: float) -> dict[float, int]:
    """By the bandwidth in hertz. Empty where NR has no such carrier."""
    own = frequency_range(carrier_hz)
    blocks = _BLOCKS.get((own, spacing_hz), ()) if own else ()
    widths_mhz = _FR1_MHZ if own == FR1_HZ else _FR2_MHZ
    return {1e6 * mhz: count for mhz, count in zip(widths_mhz, blocks, strict=False) if count}
