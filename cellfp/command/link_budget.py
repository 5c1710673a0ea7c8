"""The powers and SNRs that `cellfp check` prints, so that a slip in units shows before a run."""

import math

import numpy as np

from cellfp.keys.units import FREQUENCY, Power
from cellfp.network.radio.near.sparse_drop import drop_of
from cellfp.network.radio.reach import reach_m
from cellfp.study.experiment import Experiment

PERCENTILES = (5, 50, 95)


def describe_link_budget(experiment: Experiment) -> str:
    spec = experiment.plans[0].drop
    radio, drop = spec.radio, drop_of(spec)
    snrs = drop.own_and_other_gains()[0]
    heard_db = 10 * np.log10(snrs[snrs > 0])
    figures = "none is heard"
    if len(heard_db):
        levels = zip(PERCENTILES, np.percentile(heard_db, PERCENTILES), strict=True)
        figures = ", ".join(f"{level:.1f} dB ({percentile}%)" for percentile, level in levels)
    where = "the first point's first drop" if len(experiment.points) > 1 else "the first drop"
    power, noise = (_levels(level, radio.bandwidth) for level in (radio.max_power, radio.noise))
    listed, dropped = spec.given.station_xy_m, ""
    if drop.is_modelled and listed is not None and spec.given.user_xy_m is None:
        dropped = f"\n  users are dropped within {reach_m(listed, spec.layout):,.0f} m of their sites"
    return (
        f"  power {power}, noise {noise}, over {FREQUENCY.format(radio.bandwidth)}\n"
        f"  users' SNR in {where}: {figures}{dropped}"
    )


def _levels(power: Power, bandwidth_hz: float) -> str:
    total_dbm = 10 * math.log10(power.watts(bandwidth_hz)) + 30
    return f"{total_dbm:.1f} dBm ({total_dbm - 10 * math.log10(bandwidth_hz):.1f} dBm/Hz)"
