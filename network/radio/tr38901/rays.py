"""A cluster's rays, and their sum at each antenna pair (steps 7 to 11 of 7.5).

A ray turns in time as exp(j x c), where x = 2 pi f_D t and c is the cosine of its angle to the user's motion.
By Jacobi and Anger, exp(j x c) = sum over k of e_k j^k J_k(x) T_k(c), with Chebyshev's T_k. So a link's
hundreds of rays are summed once into a few terms, which then give the channel at any instant nearby.
"""

from typing import Any, NamedTuple

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, lean
from cellfp.base.draws import narrow, uniform
from cellfp.base.lanes import LANES, load, power, scratch, spread, store
from cellfp.network.radio.tr38901 import antennas
from cellfp.network.radio.tr38901.antennas import Panel
from cellfp.network.radio.tr38901.clusters import AOA, AOD, MOST_CLUSTERS, ZOA, ZOD, Clusters

# Table 7.5-3, in the order of the three sub-clusters of Table 7.5-5.
OFFSETS = np.outer(
    [0.0447, 0.1413, 0.2492, 0.3715, 2.1551, 0.5129, 0.6797, 1.5195, 0.8844, 1.1481], [1, -1]
).ravel()
RAYS = len(OFFSETS)
SUB_CLUSTER_STARTS, SUB_CLUSTER_DELAY = (0, 10, 16, RAYS), 1.28
MOST_RAYS = MOST_CLUSTERS * RAYS + 1
MOST_TAPS = (
    MOST_CLUSTERS + 5
)  # runs of rays with one delay: two clusters have three, and there is the direct ray

_element_gain_db = inlined(antennas.element_gain_db)
_column_amplitude = inlined(antennas.column_amplitude)


class Ends(NamedTuple):
    """One mast and some users."""

    station_panel: Panel
    user_panel: Panel
    station_bearings: Reals
    station_downtilts: Reals
    station_rows: Integers  # in the results
    path_gains: Reals
    key: int
    names: Integers
    user_bearings: Reals
    headings: Reals


@kernel
def sum_rays(clusters: Clusters, ends: Ends, offsets_hz: Reals, x: float, terms: Any, gains: Reals) -> None:
    """(7.5-28) to (7.5-30), around the instant x.

    terms (offsets, stations, users, K, rx * tx) = the sum over rays of a j^k T_k(c) exp(j x c - j 2 pi f
    tau), where a is the ray's amplitude at the pair. gains (stations, users) += the pairs' mean of sum |a|^2.
    """
    at_station, at_user, stations = ends.station_panel, ends.user_panel, len(ends.station_rows)
    offsets, _, users, orders, pairs = terms.shape
    slants, tx, blocks = len(at_station.fields), at_user.columns * len(at_user.fields), -(-pairs // LANES)
    angles, delays_s = scratch((MOST_RAYS, 4), 0.0), scratch((MOST_RAYS,), 0.0)
    matrices, order = scratch((MOST_RAYS, 2, 2), 0j), scratch((4, RAYS), 0)
    sent, amplitudes = scratch((slants * tx,), 0j), scratch((RAYS, stations, pairs), 0j)
    chebyshev, lanes = scratch((orders, RAYS), 0.0), scratch((RAYS,), spread(0j))
    taps = scratch((stations, blocks, orders, MOST_TAPS), spread(0j))
    delayed, heard = scratch((offsets, MOST_TAPS), 0j), scratch((stations,), 0.0)
    for user in range(users):
        count = _scatter(
            clusters, user, narrow(ends.key, ends.names[user]), order, angles, matrices, delays_s
        )
        tap = member = 0
        for ray in range(count):
            level, azimuth = np.sin(np.radians(angles[ray, ZOA])), angles[ray, AOA]
            cosine = level * np.cos(np.radians(azimuth - ends.headings[user]))
            step = _turn(np.pi * level * np.sin(np.radians(azimuth - ends.user_bearings[user])))
            phase = np.sqrt(ends.path_gains[user]) * _turn(x * cosine)
            energy = _send(matrices[ray], at_user, at_station.fields, phase, step, sent)
            _receive(sent, ends, angles[ray, ZOD], angles[ray, AOD], heard, amplitudes[member], orders > 0)
            for station in range(stations):
                gains[ends.station_rows[station], user] += energy * heard[station]
            value, before = 1.0, cosine
            for k in range(orders):
                chebyshev[k, member], value, before = value, 2 * cosine * value - before, value
            member += 1
            if ray + 1 < count and delays_s[ray + 1] == delays_s[ray] and member < RAYS:
                continue
            for offset in range(offsets):
                delayed[offset, tap] = _turn(-2 * np.pi * offsets_hz[offset] * delays_s[ray])
            for station in range(stations if orders else 0):
                for block in range(blocks):
                    for own in range(member):
                        lanes[own] = load(amplitudes, (own, station, block * LANES))
                    quarter = 1 + 0j
                    for k in range(orders):
                        total = spread(0j)
                        for own in range(member):
                            total += chebyshev[k, own] * lanes[own]
                        taps[station, block, k, tap], quarter = quarter * total, 1j * quarter
            tap, member = tap + 1, 0
        for station in range(stations):
            for k in range(orders):
                for block in range(blocks):
                    for offset in range(offsets):
                        total = spread(0j)
                        for own in range(tap):
                            total += delayed[offset, own] * taps[station, block, k, own]
                        store(terms, (offset, ends.station_rows[station], user, k, block * LANES), total)


@inlined
def _turn(radians: float) -> complex:
    return complex(np.cos(radians), np.sin(radians))


@lean
def _scatter(
    clusters: Clusters,
    user: int,
    key: int,
    order: Integers,
    angles: Reals,
    matrices: Complexes,
    delays_s: Reals,
) -> int:
    """Writes each ray's angles, delay and polarisation matrix, and returns how many there are."""
    count = 0
    for cluster in range(MOST_CLUSTERS):
        if clusters.powers[user, cluster] == 0:
            continue
        split_s, its_key = clusters.split_s[user, cluster], narrow(key, cluster)
        amplitude = np.sqrt(clusters.powers[user, cluster] / RAYS)
        for part in range(3):
            for ray in range(SUB_CLUSTER_STARTS[part], SUB_CLUSTER_STARTS[part + 1]):
                delays_s[count + ray] = clusters.delays_s[user, cluster] + part * SUB_CLUSTER_DELAY * split_s
                first = SUB_CLUSTER_STARTS[part] if split_s else 0
                for angle in range(4):  # step 8: each angle's offsets are shuffled within the (sub-)cluster
                    other = first + int(uniform(narrow(its_key, ray), angle) * (ray + 1 - first))
                    order[angle, ray] = order[angle, other]
                    order[angle, other] = ray
        for ray in range(RAYS):
            ray_key = narrow(its_key, ray)
            for angle in range(4):
                offset = clusters.ray_spreads[user, angle] * OFFSETS[order[angle, ray]]
                value = clusters.angles[user, cluster, angle] + offset
                angles[count, angle] = value if angle < ZOD else abs(value - 360 * np.rint(value / 360))
            normal = np.sqrt(-2 * np.log(1 - uniform(ray_key, 4))) * np.cos(2 * np.pi * uniform(ray_key, 5))
            ratio_db = (
                clusters.cross_polarisation_db[user, 0] + clusters.cross_polarisation_db[user, 1] * normal
            )
            crossed = amplitude * np.exp(-np.log(10) / 20 * ratio_db)  # step 9
            for entry in range(4):  # step 10
                size = amplitude if entry % 3 == 0 else crossed
                matrices[count, entry // 2, entry % 2] = size * _turn(2 * np.pi * uniform(ray_key, 6 + entry))
            count += 1
    direct = clusters.direct[user]
    if direct != 0:  # (7.5-29)
        for angle in range(4):
            angles[count, angle] = clusters.direct_angles[user, angle]
        matrices[count, 0, 0], matrices[count, 1, 1] = direct, -direct
        matrices[count, 0, 1] = matrices[count, 1, 0] = delays_s[count] = 0
        count += 1
    return count


@inlined
def _send(
    matrix: Complexes, panel: Panel, fields: Reals, phase: complex, step: complex, sent: Complexes
) -> float:
    """sent (the station's slants * tx): F_user' matrix F_station, with each user antenna's phase.

    Returns its mean power.
    """
    slants, energy = len(panel.fields), 0.0
    for column in range(panel.columns):
        for own in range(slants):
            vertical = panel.fields[own, 0] * matrix[0, 0] + panel.fields[own, 1] * matrix[1, 0]
            horizontal = panel.fields[own, 0] * matrix[0, 1] + panel.fields[own, 1] * matrix[1, 1]
            for slant in range(len(fields)):
                entry = phase * (fields[slant, 0] * vertical + fields[slant, 1] * horizontal)
                sent[(slant * panel.columns + column) * slants + own], energy = entry, energy + power(entry)
        phase *= step
    return energy / len(sent)


@inlined
def _receive(
    sent: Complexes,
    ends: Ends,
    zenith: float,
    azimuth: float,
    gains: Reals,
    amplitudes: Complexes,
    is_full: bool,
) -> None:
    """Each station's antenna gain and, if `is_full`, amplitudes (stations, rx * tx) of what was sent."""
    panel, bearings, tilts = ends.station_panel, ends.station_bearings, ends.station_downtilts
    level, column = np.sin(np.radians(zenith)), 1.0
    row_step = np.pi * panel.elements * panel.half_waves
    upwards = _turn(row_step * np.cos(np.radians(zenith))) if panel.rows > 1 else 1 + 0j
    for station in range(len(bearings)):
        if panel.elements > 1 and (station == 0 or tilts[station] != tilts[station - 1]):
            column = _column_amplitude(zenith, panel.elements, tilts[station], panel.half_waves)  # type: ignore[arg-type, assignment]
        aside, of_row = azimuth, column + 0j
        if not np.isnan(bearings[station]):
            aside -= bearings[station]
            of_row *= np.exp(np.log(10) / 20 * _element_gain_db(zenith, aside))  # type: ignore[arg-type]
        gains[station] = power(of_row)
        if not is_full:
            continue
        sideways, pair = _turn(np.pi * level * np.sin(np.radians(aside))), 0
        for _ in range(panel.rows):
            response = of_row
            for _ in range(panel.columns):
                for entry in range(len(sent)):
                    amplitudes[station, pair + entry] = response * sent[entry]
                response, pair = response * sideways, pair + len(sent)
            of_row *= upwards
