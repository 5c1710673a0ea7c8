"""Unused keys of the layout and the radio."""

import numpy as np

from cellfp.keys.units import DURATION
from cellfp.network.radio import numerology
from cellfp.network.radio.fading import has_time_axis, is_static
from cellfp.scenario.propagation import MODELS, PAPER_KEYS, TR_38901_KEYS
from cellfp.study.unused_keys.setups import Setup, Unused, has_slow_stations


def by_model(setup: Setup) -> Unused:
    layout, radio, channels = setup.scenario.layout, setup.scenario.radio, setup.scenario.channels
    if channels.file or channels.gains or layout.sites:
        yield "layout.wrap_around", "on a network from a file"
    elif setup.sites == 1:
        yield "layout.wrap_around", "on one site"
    if not radio.is_3gpp:
        yield from ((key, f"without {MODELS}") for key in TR_38901_KEYS)
        chooses_blocks = radio.is_nr and numerology.frequency_range(radio.carrier) != numerology.FR1_HZ
        if not (radio.user_speed or chooses_blocks):
            yield "radio.carrier", "without radio.user_speed"
        return
    yield from ((key, f"with {radio.model}, which has its own") for key in PAPER_KEYS)
    if not radio.has_rays:
        yield from ((key, "with Rayleigh fading") for key in ("radio.polarisation", "radio.panel_rows"))
    elif radio.station_antennas % 2 and radio.user_antennas % 2:
        yield "radio.polarisation", "on odd numbers of antennas, which are all vertical"
    tilts = setup.given.station_downtilts
    if radio.column_elements == 1:
        yield "radio.downtilt", "on one element. Raise radio.column_elements"
    elif tilts is not None and not np.isnan(tilts).any():
        yield "radio.downtilt", "where layout.sites gives every sector a tilt"
    if radio.column_elements == radio.panel_rows == 1:
        yield "radio.element_spacing", "on one row of elements"
    if layout.indoor_share == 0:
        yield "radio.wall_loss", "with nobody indoors"
    if layout.indoor_share == 1:
        yield "layout.user_height", "with everybody indoors"


def by_band(setup: Setup) -> Unused:
    radio = setup.scenario.radio
    if radio.subcarrier_spacing:
        length = DURATION.format(radio.slot_s)
        yield "radio.slot_interval", f"beside radio.subcarrier_spacing, which makes a slot {length} long"
    if radio.subbands == 1:
        yield "radio.delay_spread", "on one band. Raise radio.subbands"
    elif radio.has_rays:
        yield "radio.delay_spread", "with rays, which have their own delays"
    elif setup.scenario.channels.file and not radio.user_speed:
        yield "radio.delay_spread", "on a file's channels without radio.user_speed"
    if setup.sites == setup.cells:
        yield "radio.reception", "where no two cells share a site. Set layout.sectors = 3"


def by_time(setup: Setup) -> Unused:
    scenario, plans = setup.scenario, setup.plans
    radio, first = scenario.radio, plans[0]
    moves = bool(radio.doppler_hz) or has_time_axis(first.drop)
    learns_late = any(plan.is_real_time and not plan.sees_all for plan in plans)
    if not (moves or learns_late or first.counts_bits):
        yield "radio.grant_delay", "without radio.user_speed"
    if is_static(first.drop) and not radio.has_estimation_error:
        yield "radio.prediction", "without radio.user_speed or radio.estimation_error"
        if not (radio.rates == "nr" or any(plan.sends_channels for plan in plans)):
            yield "radio.sounding_interval", "on channels that never change and are known exactly"
    is_timed = radio.grant_delay or radio.sounding_interval or has_slow_stations(scenario)
    has_blocks = radio.grants == "nr" or dict(scenario)["uncoordinated"].p0
    may_read_time = any(plan.code or plan.peers_among(setup.stations) for plan in plans)
    if not (moves or first.counts_bits or is_timed or has_blocks or may_read_time):
        for key in ("radio.slot_interval", "radio.subcarrier_spacing"):
            yield key, "while users stand still and nothing takes time"
