"""The clusters between a mast and its users: delays, powers and angles (steps 4 to 7 of 7.5)."""

from typing import NamedTuple

import numpy as np
from scipy.constants import speed_of_light
from scipy.special import ndtri

from cellfp.base.arrays import Complexes, Flags, Integers, Reals
from cellfp.base.draws import uniform_table
from cellfp.network.radio.tr38901 import tables
from cellfp.network.radio.tr38901.paths import Paths
from cellfp.network.radio.tr38901.tables import ASA, ASD, DS, ZSA, ZSD, K, State

MOST_CLUSTERS = max(tables.ANGLE_SCALINGS)
WEAKEST = 10 ** (-25 / 10)
WIDEST_SPREADS = np.array([104.0, 104.0, 52.0, 52.0])
AOD, AOA, ZOD, ZOA = range(4)  # the order of angles; D is at the station, and A at the user


class Clusters(NamedTuple):
    """A row for each user. Powers are shares of the link's, and angles are in degrees."""

    delays_s: Reals  # (users, clusters)
    powers: Reals  # (users, clusters); 0 for one that is absent
    split_s: Reals  # (users, clusters): c_DS for the two strongest, which have sub-clusters, and else 0
    angles: Reals  # (users, clusters, 4)
    ray_spreads: Reals  # (users, 4)
    cross_polarisation_db: Reals  # (users, 2): mean and deviation
    direct: Complexes  # (users,): the amplitude of the line of sight
    direct_angles: Reals  # (users, 4)


def clusters_of(paths: Paths) -> Clusters:
    count = len(paths.ground_m)
    clusters = Clusters(
        *np.zeros((3, count, MOST_CLUSTERS)),
        *(np.zeros((count, *shape)) for shape in [(MOST_CLUSTERS, 4), (4,), (2,)]),
        np.zeros(count, np.complex128),
        np.column_stack([paths.azimuth, paths.azimuth + 180, paths.zenith, 180 - paths.zenith]),
    )  # type: ignore[call-arg]
    fields = np.stack([paths.field(parameter) for parameter in range(len(tables.PARAMETERS))], axis=1)
    for number, state in enumerate(paths.states):
        # Summed in a fixed order, since a matrix product's rounding depends on how many users there are.
        normals = (fields[:, None] * state.mixing()).sum(axis=2)
        for in_sight in (True, False):  # indoors too, since the way to the building sets the zenith angles
            if len(users := np.flatnonzero((paths.state_of == number) & (paths.in_sight == in_sight))):
                _fill(clusters, paths, users, state, in_sight, normals[users])
    return clusters


def _fill(out: Clusters, paths: Paths, users: Integers, state: State, in_sight: bool, normals: Reals) -> None:
    count, radio, mast = state.clusters, paths.radio, paths.mast
    ground_m, height_m = paths.ground_m[users], paths.users.height_m[users]
    draws = uniform_table(paths.key("clusters"), paths.users.names[users], 10 * count).reshape(-1, count, 10)

    def drawn(parameter: int, mean: Reals | float, deviation: float) -> Reals:
        return (mean + deviation * normals[:, parameter])[:, None]

    lg_zsd, zsd_deviation, zod_offset = tables.station_zeniths(
        radio.model, radio.carrier, in_sight, ground_m, mast.height_m, height_m
    )
    lg_spreads: list[tuple[int, Reals | float, float]] = [
        (ASD, *state.lg_asd),
        (ASA, *state.lg_asa),
        (ZSD, lg_zsd, zsd_deviation),
        (ZSA, *state.lg_zsa),
    ]
    spreads = np.minimum(10 ** np.hstack([drawn(*normal) for normal in lg_spreads]), WIDEST_SPREADS)
    delays_s, powers = _profile(state, 10 ** drawn(DS, *state.lg_delay_spread_s), draws)
    is_kept: Flags = powers >= WEAKEST * powers.max(axis=1, keepdims=True)
    is_split = powers >= np.sort(powers, axis=1)[:, -2:-1]

    centres = out.direct_angles[users]
    centres[:, ZOD] += zod_offset
    centres[paths.users.is_indoors[users], ZOA] = 90
    if state.k_factor_db is None:
        angles = _angles(powers, spreads, np.ones((len(users), 2)), draws)
    else:
        k = drawn(K, *state.k_factor_db)
        direct = 1 / (1 + 10 ** (-k / 10))
        delays_s /= 0.7705 - 0.0433 * k + 0.0002 * k**2 + 0.000017 * k**3  # (7.5-3)
        powers *= 1 - direct
        for_azimuths = 1.1035 - 0.028 * k - 0.002 * k**2 + 0.0001 * k**3  # (7.5-10)
        for_zeniths = 1.3086 + 0.0339 * k - 0.0077 * k**2 + 0.0002 * k**3  # (7.5-15)
        with_direct = powers + direct * (np.arange(count) == 0)  # (7.5-8)
        angles = _angles(with_direct, spreads, np.hstack([for_azimuths, for_zeniths]), draws)
        angles -= angles[:, :1].copy()  # the first cluster lies along the line of sight
        waves = np.hypot(ground_m, mast.height_m - height_m) * radio.carrier / speed_of_light
        out.direct[users] = np.sqrt(direct[:, 0]) * np.exp(-2j * np.pi * waves)

    out.delays_s[users, :count], out.powers[users, :count] = delays_s, powers * is_kept
    out.split_s[users, :count] = is_split * state.cluster_delay_spread_ns * 1e-9
    out.angles[users, :count] = angles + centres[:, None]
    out.ray_spreads[users] = state.cluster_asd, state.cluster_asa, 0, state.cluster_zsa
    out.ray_spreads[users, ZOD] = 3 / 8 * 10**lg_zsd  # (7.5-20)
    out.cross_polarisation_db[users] = state.cross_polarisation_db


def _profile(state: State, spread_s: Reals, draws: Reals) -> tuple[Reals, Reals]:
    """Delays by (7.5-1) and (7.5-2), and powers by (7.5-5) and (7.5-6); both (users, clusters)."""
    scaling = state.delay_scaling
    delays_s = np.sort(-scaling * spread_s * np.log1p(-draws[..., 0]), axis=1)
    delays_s -= delays_s[:, :1].copy()
    powers = np.exp(-delays_s * (scaling - 1) / (scaling * spread_s))
    powers *= 10 ** (-state.cluster_shadowing_db * ndtri(draws[..., 1]) / 10)
    return delays_s, powers / powers.sum(axis=1, keepdims=True)


def _angles(powers: Reals, spreads: Reals, corrections: Reals, draws: Reals) -> Reals:
    """(users, clusters, 4), about their centres: weak clusters lie far out, by (7.5-9) and (7.5-14)."""
    weakness = -np.log(powers / powers.max(axis=1, keepdims=True))
    scalings = corrections * tables.ANGLE_SCALINGS[powers.shape[1]]
    azimuths, zeniths = 2 / 1.4 * np.sqrt(weakness) / scalings[:, :1], weakness / scalings[:, 1:]
    outwards = np.stack([azimuths, azimuths, zeniths, zeniths], axis=2)
    signs = np.where(draws[..., 2:6] < 0.5, -1, 1)
    return np.asarray(spreads[:, None] * (signs * outwards + ndtri(draws[..., 6:]) / 7))
