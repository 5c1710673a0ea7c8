"""Which plans and prices go into a slot's briefs.

A user's plan or price is worth log(1 + its power on an antenna of the peer, over the noise) for each subband
that it concerns. A byte has a price: the lowest at which the allowance holds. An entry goes if it is worth
its bytes, and a packet if what its entries are worth beyond that pays for its header.
"""

import numpy as np

from cellfp.agents.kernels.briefs import Sizes, plan_bytes, price_bytes
from cellfp.agents.kernels.covariance import is_silent
from cellfp.base.arrays import Flags, Integers, Reals, kernel
from cellfp.base.lanes import scratch

LEAST_PRICE, MOST_PRICE = 1e-4, 100.0  # of a byte; so an entry that is worth nothing stays out in any case
BISECTIONS = 12


@kernel
def choose(
    plan: Reals,
    gains: Reals,
    loudness: Reals,
    peers: Integers,
    is_wanted: Flags,
    sizes: Sizes,
    price_worth: float,
    header: int,
    allowance: float,
    is_sent: Flags,
    is_planned: Flags,
    is_priced: Flags,
) -> None:
    """`is_sent` (P,) has the probes, and gets all packets. Fills `is_planned` (P, K), and `is_priced`.

    `plan` is (B, K, 2 N), `gains` (K, P or more), and `peers` as in `sort_packets`. `loudness` and
    `is_priced` are of the peers' users. `price_worth` is that of a price beside a plan for all subbands.
    """
    subbands, users, parts = plan.shape
    most = is_planned.size + len(loudness)
    worth, size, peer_of, place = (
        scratch((most,), 0.0),
        scratch((most,), 0),
        scratch((most,), 0),
        scratch((most,), 0),
    )
    count = 0
    for user in range(users):
        held, energy = 0, 0.0
        for band in range(subbands):
            held += not is_silent(plan[band], user)
            for part in range(parts):
                energy += plan[band, user, part] ** 2
        for peer in range(len(is_wanted) if held else 0):
            worth[count] = held / subbands * np.log1p(energy / held * gains[user, peer])
            size[count], peer_of[count], place[count] = plan_bytes(users, held, sizes), peer, user
            count += is_wanted[peer] and worth[count] > LEAST_PRICE * size[count]
    plans = count
    for peer in range(len(is_wanted)):
        for row in range(peers[2, peer], peers[2, peer] + peers[1, peer] * is_wanted[peer]):
            worth[count], size[count] = (
                price_worth * np.log1p(loudness[row]),
                price_bytes(peers[1, peer], sizes),
            )
            peer_of[count], place[count] = peer, row
            count += worth[count] > LEAST_PRICE * size[count]

    surplus, filled = scratch((len(is_sent),), 0.0), scratch((len(is_sent),), 0)
    low, high, price = LEAST_PRICE, MOST_PRICE, LEAST_PRICE
    for step in range(BISECTIONS + 2):
        for peer in range(len(is_sent)):
            surplus[peer], filled[peer] = 0.0 if is_sent[peer] else -price * header, header
        for entry in range(count):
            if worth[entry] > price * size[entry]:
                surplus[peer_of[entry]] += worth[entry] - price * size[entry]
                filled[peer_of[entry]] += size[entry]
        total = 0
        for peer in range(len(is_sent)):  # the length of a long field takes more bytes
            total += (filled[peer] + 6 * (filled[peer] > 255)) * (surplus[peer] >= 0)
        if step > BISECTIONS or (step == 0 and total <= allowance):
            break
        low, high = (low, price) if total <= allowance else (price, high)
        price = np.sqrt(low * high) if step < BISECTIONS else high

    for peer in range(len(is_sent)):
        is_sent[peer] = surplus[peer] >= 0
    for entry in range(count):
        if worth[entry] > price * size[entry] and is_sent[peer_of[entry]]:
            if entry < plans:
                is_planned[peer_of[entry], place[entry]] = True
            else:
                is_priced[place[entry]] = True
