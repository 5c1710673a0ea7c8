"""NR's modulation and coding schemes, and what each needs. Stations may know this: it holds no draw.

They are those of TS 38.214 V16.1.0: the six lowest of Table 5.1.3.1-3, and then all of Table 5.1.3.1-1.
Before them stands the lowest again, repeated four times and twice in each attempt (6.1.2.1).
"""

import numpy as np

from cellfp.base.arrays import Integers, Reals

NO_BLOCK = -1
TARGET_BLER = 0.1
LEAST_SINR = 1e-2  # our own choice: a weaker subband carries no part of a block
USUAL_GAP = 1.6  # 2 dB from Shannon, for schedulers that want one figure
LOW_RATE_GAP_DB = 1.3  # from Shannon, at the lowest rates that were measured

# Bits a symbol; then for each code rate, in 1024ths, the SINR in dB at which 10% of blocks fail.
# The SINRs were measured with Sionna 2.2's LDPC code, on 1,000 bits in white noise.
_SCHEMES: dict[int, dict[int, float | None]] = {
    2: dict.fromkeys([30, 40, 50, 64, 78, 99, 120, 157, 193])
    | {251: -2.6, 308: -1.6, 379: -0.5, 449: 0.4, 526: 1.5, 602: 2.3, 679: 3.4},
    4: {340: 3.5, 378: 4.3, 434: 5.2, 490: 6.1, 553: 7.1, 616: 8.2, 658: 8.8},
    6: {438: 9.2, 466: 9.7, 517: 10.8, 567: 11.8, 616: 12.8, 666: 13.7, 719: 14.7}
    | {772: 15.6, 822: 16.6, 873: 17.7, 910: 18.5, 948: 19.5},
}
_ROWS = [(order, *scheme) for order, schemes in _SCHEMES.items() for scheme in schemes.items()]
REPETITIONS = [4, 2] + [1] * len(_ROWS)
ORDERS, _RATES, _SINRS_DB = np.array([_ROWS[0], _ROWS[0], *_ROWS], float).T.copy()
EFFICIENCIES: Reals = ORDERS * _RATES / 1024  # bits a symbol
GAPS: Reals = 10 ** (_SINRS_DB / 10) / (2**EFFICIENCIES - 1)
GAPS[np.isnan(GAPS)] = 10 ** (LOW_RATE_GAP_DB / 10)
HIGHEST = len(GAPS) - 1
PEAK_SINR = float(10 ** (_SINRS_DB[HIGHEST] / 10))


def information(sinr: Reals, mcs: Integers) -> Reals:
    """Bits that a symbol tells its decoder. They add up over subbands and attempts, to the block's size."""
    return np.asarray(np.minimum(np.log2(1 + sinr / GAPS[mcs]), ORDERS[mcs]))
