"""The figures of the two environments: Tables 7.2-1, 7.4.1-1 and 7.5-2 to 7.5-8."""

import math
from typing import NamedTuple

import numpy as np

from cellfp.base.arrays import Reals

UMA, UMI = "38.901-uma", "38.901-umi"
STATION_HEIGHT_M = {UMA: 25.0, UMI: 10.0}
# The report names one height for each model. Outside these, even its formulas mean nothing.
STATION_HEIGHTS_M = (2.0, 150.0)
NEAREST_DROPPED_M = {UMA: 35.0, UMI: 10.0}

# Where the model holds.
CARRIERS_HZ = (0.5e9, 100e9)
DISTANCES_M = (10.0, 5000.0)
USER_HEIGHTS_M = (1.5, 22.5)

# The large-scale parameters. As in the report, the station departs (ASD, ZSD) and the user arrives.
PARAMETERS = ("SF", "K", "DS", "ASD", "ASA", "ZSD", "ZSA")
SF, K, DS, ASD, ASA, ZSD, ZSA = range(len(PARAMETERS))

Normal = tuple[float, float]  # mean and standard deviation


class State(NamedTuple):
    """A column of Table 7.5-6: line of sight, none, or outdoor to indoor."""

    shadowing_db: float
    k_factor_db: Normal | None
    lg_delay_spread_s: Normal
    lg_asd: Normal
    lg_asa: Normal
    lg_zsa: Normal
    correlations: dict[tuple[int, int], float]
    correlation_distances_m: tuple[float, ...]  # in the order of PARAMETERS
    clusters: int
    delay_scaling: float
    cluster_shadowing_db: float
    cross_polarisation_db: Normal
    cluster_delay_spread_ns: float
    cluster_asd: float
    cluster_asa: float
    cluster_zsa: float

    def mixing(self) -> Reals:
        """L, where L L' is the correlation matrix. Shadowing comes first, so it needs only one field."""
        matrix = np.eye(len(PARAMETERS))
        for (first, second), value in self.correlations.items():
            matrix[first, second] = matrix[second, first] = value
        return np.asarray(np.linalg.cholesky(matrix), np.float64)


# By the number of clusters: C_phi and C_theta without a line of sight.
ANGLE_SCALINGS = {12: (1.146, 1.104), 19: (1.273, 1.184), 20: (1.289, 1.178)}

# fmt: off
INDOORS = State(
    7.0, None, (-6.62, 0.32), (1.25, 0.42), (1.76, 0.16), (1.01, 0.43),
    {(ASD, DS): 0.4, (ASA, DS): 0.4, (ASD, SF): 0.2, (DS, SF): -0.5, (ZSD, DS): -0.6, (ZSA, DS): -0.2,
     (ZSD, ASD): -0.2, (ZSA, ASA): 0.5, (ZSD, ZSA): 0.5},
    (7, 1, 10, 11, 17, 25, 25), 12, 2.2, 4.0, (9.0, 5.0), 11.0, 5.0, 8.0, 3.0,
)


def states(model: str, carrier_hz: float) -> tuple[State, State, State]:
    """In sight, out of sight, and indoors."""
    return (*(_macro if model == UMA else _micro)(carrier_hz / 1e9), INDOORS)


def _macro(carrier_ghz: float) -> tuple[State, State]:
    lg = math.log10(max(carrier_ghz, 6))
    cluster_ns = max(0.25, 6.5622 - 3.4084 * lg)
    in_sight = State(
        4.0, (9.0, 3.5), (-6.955 - 0.0963 * lg, 0.66), (1.06 + 0.1114 * lg, 0.28), (1.81, 0.2), (0.95, 0.16),
        {(ASD, DS): 0.4, (ASA, DS): 0.8, (ASA, SF): -0.5, (ASD, SF): -0.5, (DS, SF): -0.4, (ASA, K): -0.2,
         (DS, K): -0.4, (ZSA, SF): -0.8, (ZSD, DS): -0.2, (ZSD, ASD): 0.5, (ZSD, ASA): -0.3, (ZSA, ASA): 0.4},
        (37, 12, 30, 18, 15, 15, 15), 12, 2.5, 3.0, (8.0, 4.0), cluster_ns, 5.0, 11.0, 7.0,
    )
    hidden = State(
        6.0, None, (-6.28 - 0.204 * lg, 0.39), (1.5 - 0.1144 * lg, 0.28), (2.08 - 0.27 * lg, 0.11),
        (1.512 - 0.3236 * lg, 0.16),
        {(ASD, DS): 0.4, (ASA, DS): 0.6, (ASD, SF): -0.6, (DS, SF): -0.4, (ASD, ASA): 0.4, (ZSA, SF): -0.4,
         (ZSD, DS): -0.5, (ZSD, ASD): 0.5, (ZSA, ASD): -0.1},
        (50, 1, 40, 50, 50, 50, 50), 20, 2.3, 3.0, (7.0, 3.0), cluster_ns, 2.0, 15.0, 7.0,
    )
    return in_sight, hidden


def _micro(carrier_ghz: float) -> tuple[State, State]:
    lg = math.log10(1 + max(carrier_ghz, 2))
    in_sight = State(
        4.0, (9.0, 5.0), (-7.14 - 0.24 * lg, 0.38), (1.21 - 0.05 * lg, 0.41),
        (1.73 - 0.08 * lg, 0.28 + 0.014 * lg), (0.73 - 0.1 * lg, 0.34 - 0.04 * lg),
        {(ASD, DS): 0.5, (ASA, DS): 0.8, (ASA, SF): -0.4, (ASD, SF): -0.5, (DS, SF): -0.4, (ASD, ASA): 0.4,
         (ASD, K): -0.2, (ASA, K): -0.3, (DS, K): -0.7, (SF, K): 0.5, (ZSA, DS): 0.2, (ZSD, ASD): 0.5,
         (ZSA, ASD): 0.3},
        (10, 15, 7, 8, 8, 12, 12), 12, 3.0, 3.0, (9.0, 3.0), 5.0, 3.0, 17.0, 7.0,
    )
    hidden = State(
        7.82, None, (-6.83 - 0.24 * lg, 0.28 + 0.16 * lg), (1.53 - 0.23 * lg, 0.33 + 0.11 * lg),
        (1.81 - 0.08 * lg, 0.3 + 0.05 * lg), (0.92 - 0.04 * lg, 0.41 - 0.07 * lg),
        {(ASA, DS): 0.4, (ASA, SF): -0.4, (DS, SF): -0.7, (ZSD, DS): -0.5, (ZSD, ASD): 0.5, (ZSA, ASD): 0.5,
         (ZSA, ASA): 0.2},
        (13, 1, 10, 10, 9, 10, 10), 19, 2.1, 3.0, (8.0, 3.0), 11.0, 10.0, 22.0, 7.0,
    )
    return in_sight, hidden
# fmt: on


def station_zeniths(
    model: str, carrier_hz: float, in_sight: bool, ground_m: Reals, station_m: float, user_m: Reals
) -> tuple[Reals, float, Reals]:
    """Tables 7.5-7 and 7.5-8: the mean and deviation of lg ZSD, and the offset of ZOD in degrees."""
    km, level = ground_m / 1000, np.zeros_like(ground_m)
    if model == UMI and in_sight:
        return np.maximum(-0.21, 0.83 - 14.8 * km + 0.01 * np.abs(user_m - station_m)), 0.35, level
    if model == UMI:
        mean = np.maximum(-0.5, 0.2 - 3.1 * km + 0.01 * np.maximum(user_m - station_m, 0))
        return mean, 0.35, -(10 ** (3.3 - 1.5 * np.log10(np.maximum(10, ground_m))))
    lg, raised_m = math.log10(max(carrier_hz / 1e9, 6)), user_m - 1.5
    mean = np.maximum(-0.5, (0.75 if in_sight else 0.9) - 2.1 * km - 0.01 * raised_m)
    if in_sight:
        return mean, 0.4, level
    decades = (0.208 * lg - 0.782) * np.log10(np.maximum(25, ground_m)) + 2.03 - 0.13 * lg - 0.07 * raised_m
    return mean, 0.49, 7.66 * lg - 5.96 - 10**decades
