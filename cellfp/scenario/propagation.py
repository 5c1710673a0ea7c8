"""Keys that contradict the propagation model."""

from collections.abc import Iterator

from cellfp.keys.units import FREQUENCY
from cellfp.network.radio.tr38901.tables import CARRIERS_HZ, NEAREST_DROPPED_M, USER_HEIGHTS_M
from cellfp.scenario.schema import Scenario

PAPER_KEYS = (
    "layout.min_distance",
    "radio.path_loss_at_1km",
    "radio.path_loss_exponent",
    "radio.shadowing",
)
TR_38901_KEYS = (
    *("layout.station_height", "layout.user_height", "layout.indoor_share", "radio.multipath"),
    *("radio.wall_loss", "radio.polarisation", "radio.panel_rows", "radio.column_elements", "radio.downtilt"),
    "radio.element_spacing",
)
MODELS = 'radio.model = "38.901-uma" or "38.901-umi"'


def model_conflicts(scenario: Scenario) -> Iterator[str]:
    layout, radio, channels = scenario.layout, scenario.radio, scenario.channels
    if channels.file or channels.gains:
        return
    if not radio.is_3gpp:
        if layout.sectors > 1:
            yield f"layout.sectors: the paper's antennas have no direction. Write {MODELS}, or remove it."
        return
    if not CARRIERS_HZ[0] <= radio.carrier <= CARRIERS_HZ[1]:
        low, high, own = map(FREQUENCY.format, (*CARRIERS_HZ, radio.carrier))
        yield f"radio.carrier: TR 38.901 does not hold at {own}. Write {low} to {high}."
    if not USER_HEIGHTS_M[0] <= layout.user_height <= USER_HEIGHTS_M[1]:
        yield (
            f"layout.user_height: TR 38.901 does not hold at {layout.user_height:g} m. "
            f"Write {USER_HEIGHTS_M[0]} m to {USER_HEIGHTS_M[1]} m."
        )
    if layout.sites and layout.sectors > 1:
        yield (
            "layout.sectors: each row of layout.sites is one cell. Remove this key, and give each sector "
            "a row with its azimuth_deg."
        )
    if not layout.sites and layout.spacing <= 2 * (nearest_m := NEAREST_DROPPED_M[radio.model]):
        yield (
            f"layout.spacing: {radio.model} keeps users {nearest_m:g} m from a site, which leaves them no "
            f"room. Write more than {2 * nearest_m:g} m."
        )
    if radio.has_rays and radio.fading == "per-slot":
        yield 'radio.fading: rays change with radio.user_speed. Remove it, or write multipath = "rayleigh".'
    places = radio.station_antennas // radio.slants_of(radio.station_antennas)
    if radio.has_rays and places % radio.panel_rows:
        yield (
            f"radio.panel_rows: {radio.station_antennas} antennas stand at {places} places, which make no "
            f"{radio.panel_rows} equal rows. Write a divisor of {places}."
        )
