"""A cluster's rays, and their sum at each antenna pair (steps 7 to 11 of 7.5).

A ray turns in time as exp(j x c), where x = 2 pi f_D t and c is the cosine of its angle to the user's motion.
By Jacobi and Anger, exp(j x c) = sum over k of e_k j^k J_k(x) T_k(c), with Chebyshev's T_k. So a link's
hundreds of rays are summed once into a few terms, which then give the channel at any instant nearby.
"""

from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel, lean, power
from cellfp.base.draws import narrow, uniform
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

_element_gain_db = inlined(antennas.element_gain_db)
_column_amplitude = inlined(antennas.column_amplitude)


class Ends(NamedTuple):
    """One mast and some users."""

    station_panel: Panel
    user_panel: Panel
    station_bearings: Reals
    key: int
    names: Integers
    user_bearings: Reals
    headings: Reals


@kernel
def sum_rays(
    clusters: Clusters, ends: Ends, offsets_hz: Reals, x: float, terms: Complexes, gains: Reals
) -> None:
    """(7.5-28) to (7.5-30) without the path loss, around the instant x.

    terms (stations, users, offsets, K, rx * tx) += the sum over rays of a T_k(c) exp(j x c - j 2 pi f tau),
    where a is the ray's amplitude at the pair. gains (stations, users) += the pairs' mean of sum |a|^2.
    """
    at_station, at_user = ends.station_panel, ends.user_panel
    stations, users, _, orders, pairs = terms.shape
    slants, tx = len(at_station.fields), at_user.columns * len(at_user.fields)
    angles, delays_s = np.empty((MOST_RAYS, 4)), np.empty(MOST_RAYS)
    matrices, order = np.empty((MOST_RAYS, 2, 2), np.complex128), np.empty((4, RAYS), np.int64)
    sent, amplitudes = np.empty((slants, tx), np.complex128), np.empty((stations, pairs), np.complex128)
    # A tap is a run of rays with one delay. All stations' parts stand in one row, for a long inner loop.
    tap = np.zeros((orders, stations * pairs), np.complex128)
    tap_parts, parts = tap.view(np.float64), amplitudes.reshape(-1).view(np.float64)
    for user in range(users):
        key = narrow(ends.key, ends.names[user])
        count = _scatter(clusters, user, key, order, angles, matrices, delays_s)
        for ray in range(count):
            level, azimuth = np.sin(np.radians(angles[ray, ZOA])), angles[ray, AOA]
            cosine = level * np.cos(np.radians(azimuth - ends.headings[user]))
            step = _turn(np.pi * level * np.sin(np.radians(azimuth - ends.user_bearings[user])))
            _send(matrices[ray], at_user, at_station.fields, _turn(x * cosine), step, sent)
            _receive(sent, at_station, ends.station_bearings, angles[ray, ZOD], angles[ray, AOD], amplitudes)
            for station in range(stations):
                for pair in range(pairs):
                    gains[station, user] += power(amplitudes[station, pair]) / pairs
            chebyshev, before = 1.0, cosine
            for k in range(orders):
                for part in range(len(parts)):
                    tap_parts[k, part] += chebyshev * parts[part]
                chebyshev, before = 2 * cosine * chebyshev - before, chebyshev
            if ray + 1 == count or delays_s[ray + 1] != delays_s[ray]:
                _empty_tap(tap, offsets_hz, delays_s[ray], terms, user)


@lean
def weigh_terms(terms: Complexes, weights: Complexes, channels: Complexes) -> None:
    """channels (links, pairs) += the sum over k of weights[k] terms[link, k, pair]."""
    links, orders, pairs = terms.shape
    for link in range(links):
        for k in range(orders):
            for pair in range(pairs):
                channels[link, pair] += weights[k] * terms[link, k, pair]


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
) -> None:
    """sent (the station's slants, tx): F_user' matrix F_station, with each user antenna's phase."""
    slants = len(panel.fields)
    for column in range(panel.columns):
        for own in range(slants):
            vertical = panel.fields[own, 0] * matrix[0, 0] + panel.fields[own, 1] * matrix[1, 0]
            horizontal = panel.fields[own, 0] * matrix[0, 1] + panel.fields[own, 1] * matrix[1, 1]
            for slant in range(len(fields)):
                sent[slant, column * slants + own] = phase * (
                    fields[slant, 0] * vertical + fields[slant, 1] * horizontal
                )
        phase *= step


@inlined
def _receive(
    sent: Complexes, panel: Panel, bearings: Reals, zenith: float, azimuth: float, amplitudes: Complexes
) -> None:
    """amplitudes (stations, rx * tx): what was sent, with each station antenna's gain and phase."""
    level = np.sin(np.radians(zenith))
    column = _column_amplitude(zenith, panel.elements, panel.downtilt) if panel.elements > 1 else 1.0  # type: ignore[arg-type]
    upwards = _turn(np.pi * panel.elements * np.cos(np.radians(zenith))) if panel.rows > 1 else 1 + 0j
    for station in range(len(bearings)):
        aside, of_row = azimuth, column + 0j
        if not np.isnan(bearings[station]):
            aside -= bearings[station]
            of_row *= np.exp(np.log(10) / 20 * _element_gain_db(zenith, aside))  # type: ignore[arg-type]
        sideways, pair = _turn(np.pi * level * np.sin(np.radians(aside))), 0
        for _ in range(panel.rows):
            response = of_row
            for _ in range(panel.columns):
                for slant in range(sent.shape[0]):
                    for antenna in range(sent.shape[1]):
                        amplitudes[station, pair] = response * sent[slant, antenna]
                        pair += 1
                response *= sideways
            of_row *= upwards


@inlined
def _empty_tap(tap: Complexes, offsets_hz: Reals, delay_s: float, terms: Complexes, user: int) -> None:
    stations, _, offsets, orders, pairs = terms.shape
    for offset in range(offsets):
        delayed = _turn(-2 * np.pi * offsets_hz[offset] * delay_s)
        for station in range(stations):
            for k in range(orders):
                for pair in range(pairs):
                    terms[station, user, offset, k, pair] += delayed * tap[k, station * pairs + pair]
    tap.fill(0)
