"""What companies found in 3GPP's calibration of TR 38.901 (7.8.1) at 6 GHz, and in ITU's dense urban test.

The figures are statistics of their results in 3GPP R1-165974 (2016), and in TR 37.910 V1.0.0, Table
5.4.1.2.1-2, with its sheets. All are taken from second-hand copies.
"""

import tomllib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cellfp.base.arrays import Reals
from cellfp.scenario.loading import dump_scenario, load_scenario
from cellfp.scenario.overrides import dotted
from cellfp.scenario.propagation import TR_38901_KEYS
from cellfp.scenario.shipped import shipped_text

CREDIT = "The marks and the band are the mean and the range of 20 companies, from 3GPP R1-165974."
PERCENTILES = np.arange(5, 100, 5)
# All that the three distributions depend on.
DECIDING_KEYS = (
    *("layout.cells", "layout.sectors", "layout.spacing", "layout.wrap_around", "layout.sites"),
    *("radio.model", "radio.carrier", "radio.bandwidth", "radio.max_power", "radio.noise", *TR_38901_KEYS),
)
# A line for each percentile. Mean, least and most of the coupling gain, then of the SINR, then of the SIR.
FIGURES_DB = {
    "calibration-uma": """
        -150.27 -153.88 -147.54    -9.36 -13.04  -6.78    -0.98  -1.35  -0.60
        -144.66 -146.66 -142.48    -4.57  -6.08  -3.30     0.14  -0.14   0.26
        -140.54 -142.85 -138.30    -2.13  -3.34  -1.47     1.07   0.73   1.62
        -136.96 -139.54 -134.51    -0.66  -1.56  -0.19     1.97   1.60   2.44
        -133.89 -136.54 -131.31     0.43  -0.23   1.36     2.93   2.46   3.39
        -131.02 -133.73 -128.67     1.42   0.74   2.35     3.93   3.45   4.38
        -128.36 -130.92 -126.13     2.44   1.73   3.32     4.96   4.45   5.44
        -125.74 -128.39 -123.39     3.52   2.88   4.14     6.04   5.48   6.38
        -123.09 -125.71 -120.75     4.65   4.12   5.05     7.26   6.62   7.58
        -120.34 -123.08 -118.09     5.84   5.37   6.34     8.57   7.80   8.90
        -117.56 -120.13 -115.49     7.22   6.64   7.70     9.89   9.02  10.35
        -114.69 -117.27 -113.08     8.71   8.07   9.35    11.33  10.41  12.09
        -111.83 -113.86 -110.38    10.31   9.63  11.38    12.95  11.91  14.04
        -109.08 -110.63 -107.84    12.01  11.36  13.24    14.66  13.40  16.24
        -106.13 -107.66 -104.76    13.97  13.01  15.78    16.51  15.23  17.89
        -102.74 -104.47 -100.90    16.19  15.10  17.85    18.64  17.42  19.91
         -98.81 -100.64  -96.92    18.74  17.70  20.09    20.94  19.86  21.99
         -93.66  -94.73  -91.87    21.73  20.74  23.01    23.37  22.54  24.20
         -86.06  -87.33  -83.35    24.70  24.09  25.09    25.54  24.82  25.86
    """,
    "calibration-umi": """
        -142.31 -145.96 -140.09    -6.98 -10.40  -5.55    -1.68  -2.02  -1.50
        -136.41 -140.03 -134.85    -3.23  -5.27  -2.51    -0.48  -0.86  -0.28
        -132.40 -135.53 -130.90    -1.58  -2.63  -1.09     0.39   0.02   0.54
        -128.98 -132.09 -127.52    -0.46  -1.49   0.00     1.22   0.65   1.44
        -125.83 -129.01 -124.05     0.47  -0.39   1.03     2.08   1.55   2.39
        -122.96 -126.21 -120.96     1.37   0.59   2.01     2.99   2.30   3.44
        -120.31 -123.36 -118.39     2.30   1.61   2.80     3.95   3.12   4.49
        -117.65 -120.48 -115.47     3.30   2.61   3.96     4.99   4.08   5.42
        -115.05 -117.68 -112.82     4.35   3.42   4.90     6.11   4.86   6.48
        -112.30 -114.92 -110.54     5.51   4.48   5.99     7.32   6.54   7.74
        -109.54 -112.26 -107.77     6.79   5.82   7.46     8.56   7.69   9.06
        -106.49 -109.08 -104.40     8.16   7.20   8.64     9.90   9.06  10.47
        -103.33 -105.63 -101.61     9.62   8.67  10.21    11.42  10.51  12.21
         -99.96 -102.21  -98.51    11.31  10.25  11.96    13.02  11.84  13.95
         -96.27  -98.59  -94.97    13.13  11.99  13.82    14.91  13.96  15.70
         -92.33  -95.03  -90.81    15.26  14.11  16.00    16.99  16.01  17.75
         -87.67  -89.97  -86.17    17.78  16.32  18.60    19.45  18.30  20.40
         -82.11  -83.64  -80.37    20.71  19.28  22.06    22.08  20.95  23.48
         -74.81  -77.19  -73.53    23.93  22.84  24.69    24.85  23.86  25.56
    """,
}

DENSE_URBAN_CREDIT = "The companies' figures are second-hand, from 3GPP TR 37.910 V1.0.0; a line is a range."
# In bit/s/Hz: of a sector's mean, and of a user's 5th percentile.
ITU_MINIMUM = 5.4, 0.15
DENSE_URBAN = {
    "mean of four companies, 2x16": ([7.69], [0.25]),
    "three of those companies": ([6.42, 8.53], [0.255, 0.49]),
    "means of all groups of results": ([5.76, 10.31], [0.17, 0.37]),
}
DENSE_URBAN_KEYS = (
    *(key for key in DECIDING_KEYS if key != "layout.cells"),
    *("layout.users_per_cell", "radio.station_antennas", "radio.user_antennas", "radio.rates"),
    *("radio.reception", "traffic.kind", "scheduling.weights"),
)


def figures_db(name: str) -> Reals:
    """(gain, SINR and SIR; mean, least and most; percentiles)"""
    return np.array(FIGURES_DB[name].split(), np.float64).reshape(-1, 3, 3).transpose(1, 2, 0)


def is_set_as(shipped: str, keys: Sequence[str], setting: Callable[[str], Any]) -> bool:
    """A key that came after the run's release counts as its default."""
    theirs, defaults = (
        dict(dotted(tomllib.loads(dump_scenario(load_scenario(tomllib.loads(text)).scenario))))
        for text in (shipped_text(shipped), "")
    )
    return all(
        (defaults.get(key) if setting(key) is None else setting(key)) == theirs.get(key) for key in keys
    )


def companies_db(setting: Callable[[str], Any]) -> Reals | None:
    """The figures for a run with these settings, if the companies simulated the same."""
    for name in FIGURES_DB:
        if is_set_as(name, DECIDING_KEYS, setting):
            return figures_db(name)
    return None


def is_dense_urban(setting: Callable[[str], Any]) -> bool:
    return is_set_as("dense-urban", DENSE_URBAN_KEYS, setting)
