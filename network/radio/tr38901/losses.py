"""Path loss, the chance of a line of sight, and the loss of walls (7.4). Lengths are in metres."""

import math

import numpy as np
from scipy.constants import speed_of_light

from cellfp.base.arrays import Flags, Reals
from cellfp.network.radio.tr38901.tables import UMA


def path_loss_db(
    model: str,
    carrier_hz: float,
    in_sight: Flags | bool,
    ground_m: Reals,
    station_m: float,
    user_m: Reals | float,
    environment_m: Reals | float = 1.0,
) -> Reals:
    """Table 7.4.1-1, for a distance along the ground and the heights of both ends."""
    lg_f, lg_d = math.log10(carrier_hz / 1e9), np.log10(np.hypot(ground_m, station_m - user_m))
    breakpoint_m = 4 * (station_m - environment_m) * (user_m - environment_m) * carrier_hz / speed_of_light
    lg_bend = np.log10(breakpoint_m**2 + (station_m - user_m) ** 2)
    if model == UMA:
        near, far = 28 + 22 * lg_d, 28 + 40 * lg_d - 9 * lg_bend
        hidden = 13.54 + 39.08 * lg_d + 20 * lg_f - 0.6 * (user_m - 1.5)
    else:
        near, far = 32.4 + 21 * lg_d, 32.4 + 40 * lg_d - 9.5 * lg_bend
        hidden = 22.4 + 35.3 * lg_d + 21.3 * lg_f - 0.3 * (user_m - 1.5)
    clear = np.where(ground_m <= breakpoint_m, near, far) + 20 * lg_f
    return np.asarray(np.where(in_sight, clear, np.maximum(clear, hidden)))


def sight_probability(model: str, outdoor_m: Reals, user_m: Reals) -> Reals:
    """Table 7.4.2-1, for the part of the ground distance that is outdoors."""
    beyond_m = np.maximum(outdoor_m, 18)
    chance = 18 / beyond_m + np.exp(-beyond_m / (63 if model == UMA else 36)) * (1 - 18 / beyond_m)
    if model == UMA:
        chance *= 1 + _above_roofs(outdoor_m, user_m)
    return np.asarray(np.minimum(chance, 1))


def environment_height_m(model: str, ground_m: Reals, station_m: float, user_m: Reals, draws: Reals) -> Reals:
    """Note 1 of Table 7.4.1-1: 1 m, or for UMa's high users one of 12, 15, ... m. draws (users, 2)."""
    if model != UMA:
        return np.ones_like(ground_m)
    # The report's station is above all of these. A lower one must stay above its environment too.
    choices = np.floor((np.minimum(user_m, station_m) - 1.5 - 12) / 3) + 1
    is_raised = (choices > 0) & (draws[:, 0] >= 1 / (1 + _above_roofs(ground_m, user_m)))
    return np.where(is_raised, 12 + 3 * np.floor(draws[:, 1] * choices), 1.0)


def wall_loss_db(carrier_hz: float, is_high: Flags, normals: Reals) -> Reals:
    """Table 7.4.3-2, without the way indoors: old glass and concrete, or coated glass and more concrete."""
    ghz = carrier_hz / 1e9
    glass, coated, concrete = (10 ** (-db / 10) for db in (2 + 0.2 * ghz, 23 + 0.3 * ghz, 5 + 4 * ghz))
    low = 5 - 10 * math.log10(0.3 * glass + 0.7 * concrete) + 4.4 * normals
    high = 5 - 10 * math.log10(0.7 * coated + 0.3 * concrete) + 6.5 * normals
    return np.where(is_high, high, low)


def _above_roofs(ground_m: Reals, user_m: Reals) -> Reals:
    """C(d, h), which is 0 up to 13 m of height or 18 m of distance."""
    by_distance = np.where(ground_m > 18, 1.25 * (ground_m / 100) ** 3 * np.exp(-ground_m / 150), 0)
    return np.asarray((np.maximum(user_m - 13, 0) / 10) ** 1.5 * by_distance)
