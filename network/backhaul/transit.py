"""Packets on their way, in virtual time.

Each attempt to send, and each duplicate, is one row of a table. `launch` adds a phase's rows and says when
the phase can close; `land` takes out those that are settled by then. Draws are keyed by link, slot, round,
phase, attempt and purpose.
"""

import numpy as np

from cellfp.base.arrays import Flags, Integers, Reals, inlined, kernel
from cellfp.base.draws import narrow, uniform
from cellfp.network.backhaul import ledger, links

LINK, PHASE, ATTEMPT, IS_COPY, FATE, FLIPPED_BIT, SENT_AT, ARRIVES_AT = range(8)
ROW = 8
FATES = ("delivered", "corrupted", "lost", "lost-in-burst", "link-cut", "receiver-down", "queue-full")
DELIVERED, CORRUPTED, LOST, LOST_IN_BURST, LINK_CUT, RECEIVER_DOWN, QUEUE_FULL = range(len(FATES))

# Columns of the links' state. BURST is 0 before the first draw, then GOOD or BAD.
FREE_AT, BURST, SILENT_FOR, IS_SILENT = range(4)
STATE = 4
GOOD, BAD = 1.0, 2.0
MOST_IN_FLIGHT = 256  # on one link

_LOSS, _BURST, _CORRUPTION, _BIT, _DUPLICATION, _JOURNEY = range(6)


@inlined
def _delay_s(setting: Reals, key: int) -> float:
    delay_s: float = setting[links.LATENCY] + setting[links.JITTER] * uniform(key, 0)
    if uniform(key, 1) < setting[links.REORDERING]:
        delay_s += setting[links.REORDER_DELAY]
    return delay_s


@inlined
def _round_trip_s(setting: Reals) -> float:
    held_s = setting[links.REORDER_DELAY] if setting[links.REORDERING] > 0 else 0.0
    return float(2 * (setting[links.LATENCY] + setting[links.JITTER] + held_s))


@inlined
def _in_burst(setting: Reals, state: Reals, draw: float) -> bool:
    """One step of a Gilbert-Elliott chain whose bad state loses every packet."""
    share, leaving = setting[links.BURST_LOSS], 1 / setting[links.BURST_LENGTH]
    if share == 0:
        state[BURST] = 0
        return False
    chance = share
    if state[BURST] == BAD:
        chance = 1 - leaving
    elif state[BURST] == GOOD:
        chance = leaving * share / (1 - share)
    state[BURST] = BAD if draw < chance else GOOD
    return bool(draw < chance)


@inlined
def _fate(setting: Reals, state: Reals, receiver_down: bool, key: int) -> int:
    in_burst = _in_burst(setting, state, uniform(key, _BURST))
    fate = DELIVERED
    if setting[links.CUT]:
        fate = LINK_CUT
    elif in_burst:
        fate = LOST_IN_BURST
    elif uniform(key, _LOSS) < setting[links.LOSS]:
        fate = LOST
    elif receiver_down:
        fate = RECEIVER_DOWN
    elif uniform(key, _CORRUPTION) < setting[links.CORRUPTION]:
        fate = CORRUPTED
    return fate


@inlined
def _leave_site(line: Reals, on_time: float, sent_at: float, length_s: float, is_retry: bool) -> float:
    """When a packet has left a shared line.

    Other links' packets must not queue behind one that is not yet due. So a retry, or a straggler's packet,
    takes its share of the line at once, and leaves later.
    """
    line[FREE_AT] = max(on_time, line[FREE_AT]) + length_s
    return float(max(line[FREE_AT], sent_at + length_s) if is_retry else line[FREE_AT] + sent_at - on_time)


@kernel
def launch(
    flights: Reals,
    count: int,
    senders: Integers,
    receivers: Integers,
    lines: Integers,
    settings: Reals,
    states: Reals,
    counts: Integers,
    sizes: Integers,
    ready_at: Reals,
    down: Flags,
    repeats: Integers,
    keys: tuple[int, int, int, int],
    retries: int,
    is_followed: bool,
    times_s: tuple[float, float, float, float],
) -> tuple[int, float]:
    """Send a packet of `sizes` bytes on each link. Returns the rows in use, and when all is in.

    lines: as in `Links`.
    keys: the draws' key, slot, step within the slot, serial number of the phase.
    is_followed: more packets may be sent before these are in. Those must not queue behind a retry that is
    not yet due, so it takes its share of the link at once.
    times_s: the wait before a retry (0: the round trip), the deadline (0: none), the silence after which a
    peer is not waited for (0: none), and the moment after which nothing is sent again.
    """
    retry_after_s, deadline_at, forget_after_s, stop_at = times_s
    phase_key = narrow(narrow(keys[0], keys[1]), keys[2])
    all_in_at, on_time = 0.0, ready_at.min()
    for link in range(len(senders)):
        sender, receiver, setting, state = senders[link], receivers[link], settings[link], states[link]
        forgotten = 0 < forget_after_s < state[SILENT_FOR]
        attempts = 1 if forgotten or deadline_at else 1 + retries
        timeout_s = retry_after_s if retry_after_s else _round_trip_s(setting)
        sent_at = ready_at[sender]
        arrived = False
        if down[sender]:
            sent_at += attempts * timeout_s
            attempts = 0
        elif not sizes[link]:
            continue
        for attempt in range(attempts):
            key = narrow(narrow(narrow(phase_key, sender), receiver), attempt)
            if attempt and sent_at > stop_at:
                break
            left_at, fate = sent_at, QUEUE_FULL
            if counts[link, ledger.IN_FLIGHT] < MOST_IN_FLIGHT:
                length_s = 8 * sizes[link] / setting[links.RATE]
                if lines[link] == links.OWN_LINE:
                    left_at = max(sent_at, state[FREE_AT]) + length_s
                    state[FREE_AT] = state[FREE_AT] + length_s if attempt and is_followed else left_at
                else:
                    left_at = _leave_site(states[lines[link]], on_time, sent_at, length_s, attempt > 0)
                fate = _fate(setting, state, down[receiver], key)
            copies = 2 if fate == DELIVERED and uniform(key, _DUPLICATION) < setting[links.DUPLICATION] else 1
            first_at = np.inf
            for copy in range(copies):
                row = flights[count]
                row[LINK], row[PHASE], row[ATTEMPT], row[IS_COPY], row[FATE] = (
                    link,
                    keys[3],
                    attempt,
                    copy,
                    fate,
                )
                row[FLIPPED_BIT] = np.floor(uniform(key, _BIT) * 8 * sizes[link])
                row[SENT_AT] = sent_at
                row[ARRIVES_AT] = left_at + _delay_s(setting, narrow(key, _JOURNEY + copy))
                first_at = min(first_at, row[ARRIVES_AT])
                count += 1
            counts[link, ledger.SENT] += 1
            counts[link, ledger.BYTES] += sizes[link]
            counts[link, ledger.DUPLICATED] += copies - 1
            counts[link, ledger.IN_FLIGHT] += copies
            if attempt:
                counts[link, ledger.RETRANSMITTED] += 1
                repeats[link] += 1
            arrived = fate == DELIVERED
            sent_at = first_at if arrived else left_at + timeout_s
            if arrived:
                break
        if not forgotten and not (down[sender] and down[receiver]):
            all_in_at = max(all_in_at, deadline_at if deadline_at and not arrived else sent_at)
    return count, all_in_at


@kernel
def land(
    flights: Reals,
    count: int,
    receivers: Integers,
    states: Reals,
    newest_sent_at: Reals,
    counts: Integers,
    down: Flags,
    closes_at: float,
    length_s: float,
) -> Reals:
    """Remove and return the rows settled when a phase of this length closes, the oldest first."""
    settled = np.empty((count, ROW))
    taken = kept = 0
    for link in range(len(states)):  # assigning to a slice would take seconds to compile
        states[link, SILENT_FOR], states[link, IS_SILENT] = states[link, SILENT_FOR] + length_s, 1
    for at in range(count):
        row = flights[at]
        link = int(row[LINK])
        if row[ARRIVES_AT] > closes_at and row[FATE] != QUEUE_FULL:  # a doomed packet, too, holds its place
            for column in range(ROW):
                flights[kept, column] = row[column]
            kept += 1
            continue
        if row[FATE] <= CORRUPTED and down[receivers[link]]:
            row[FATE] = RECEIVER_DOWN
        if row[FATE] == DELIVERED:
            states[link, SILENT_FOR] = states[link, IS_SILENT] = 0
            newest_sent_at[link] = max(newest_sent_at[link], row[SENT_AT])
        counts[link, ledger.IN_FLIGHT] -= 1
        counts[link, ledger.DELIVERED if row[FATE] == DELIVERED else ledger.DROPPED] += 1
        for column in range(ROW):
            settled[taken, column] = row[column]
        taken += 1
    return settled[:taken]
