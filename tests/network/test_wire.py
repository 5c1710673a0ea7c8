import zlib

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_runs import Watching, entry, play, random_channels, small_plan

import cellfp
from cellfp.agents.messages.kinds.decision import SV
from cellfp.agents.messages.kinds.feedback import AD, Y
from cellfp.agents.messages.kinds.table import KINDS
from cellfp.agents.messages.precision import Vectors, decode_positive, encode_positive
from cellfp.agents.messages.wire import MALFORMED, encode, encode_each, intact, read_packet

seeded = settings(derandomize=True, deadline=None, max_examples=300)
items = st.recursive(st.none() | st.booleans() | st.integers(-2, 9) | st.binary() | st.floats(), st.lists)


numbers = st.integers(0, 300) | st.integers(0, 2**32 - 1)
fields = st.sampled_from([0, 1, 255, 256, 65_535, 65_536]).map(lambda size: bytes(size)) | st.binary()


def read(data, at=0):
    """As msgpack would give it, without the checksum; and the packet's end."""
    *header, first, first_bytes, second, second_bytes, end = read_packet(data, at)
    return [*header, data[first : first + first_bytes], data[second : second + second_bytes]], end


@seeded
@given(st.sampled_from(KINDS), numbers, numbers, numbers, fields, fields)
def test_a_packet_is_read_as_msgpack_wrote_it(kind, sender, slot, round, first, second):
    kind, has_two = kind.number, len(kind.fields) == 2
    packet = encode(kind, sender, slot, round, first, second if has_two else None)
    expected = [kind, sender, slot, round, first, second if has_two else b""]
    assert read(packet * 3, len(packet)) == (expected, 2 * len(packet))
    assert packet[-4:] == zlib.crc32(packet[:-4]).to_bytes(4, "little")


def test_every_flipped_bit_and_every_cut_is_caught():
    packet = encode(SV.number, 300, 70_000, 1, b"ab", bytes(range(64)))
    for bit in range(8 * len(packet)):
        damaged = bytearray(packet)
        damaged[bit // 8] ^= 1 << bit % 8
        assert intact([packet, bytes(damaged), packet]) == 2 * packet
    assert {read_packet(packet[:end], 0)[0] for end in range(1, len(packet))} == {MALFORMED}


@seeded
@given(
    st.binary(min_size=1)
    | st.lists(items, max_size=7).map(msgpack.packb)
    | st.tuples(st.integers(0, 19), st.binary(max_size=2)).map(
        lambda edit: (
            (good := encode(SV.number, 1, 2, 3, b"ab", b"cd"))[: edit[0]] + edit[1] + good[edit[0] + 1 :]
        )
    )
)
def test_any_bytes_are_malformed_or_a_packet_as_msgpack_reads_it(data):
    packet, end = read(data)
    assert 0 < end <= len(data)
    if packet[0] != MALFORMED:
        *expected, checksum = msgpack.unpackb(data[:end])
        assert packet == [*expected, b""][:6] and len(checksum) == 4


@pytest.mark.parametrize(("bits", "error"), [(64, 0), (32, 1e-7), (16, 4e-5)])
def test_vectors_keep_their_precision_at_any_scale(bits, error):
    rows = random_channels(0, 1, 1, 40, 4)[0, 0] * np.logspace(-20, 20, 40)[:, None]
    rows[3] = 0
    codec = Vectors(4, bits)
    data = codec.encode(rows)
    assert len(data) == 40 * {64: 64, 32: 32, 16: 17}[bits]
    assert (
        np.abs(codec.decode(bytearray(data)) - rows) <= 2 * error * np.abs(rows).max(axis=1)[:, None]
    ).all()
    assert codec.decode(bytearray(codec.encode(rows[:0]))).shape == (0, 4)


def test_weights_at_16_bits_keep_three_digits_and_zero():
    values = np.array([0, 1e-20, 0.3, 1, 7e25])
    assert decode_positive(bytearray(encode_positive(values, 16)), 16) == pytest.approx(values, 2e-3, 0)


@seeded
@given(numbers, numbers, st.lists(fields, max_size=4), st.none() | fields)
def test_packets_for_many_peers_are_written_as_msgpack_writes_each(sender, slot, firsts, second):
    bounds = np.cumsum([0, *map(len, firsts)])
    expected = [encode(AD.number, sender, slot, 3, first, second) for first in firsts]
    assert encode_each(AD.number, sender, slot, 3, b"".join(firsts), bounds, second) == expected


def test_fp_packets_hold_a_header_and_nothing_but_s_and_v_or_y():
    watching = Watching()
    play(small_plan(), watching)
    checked = 0
    for call, replies in watching.seen:
        for station, reply in enumerate(replies if call.step in ("open", "receive", "transmit") else ()):
            packet = reply if call.step == "receive" else reply[0]
            if call.step == "open":
                ((_, packet, _),) = packet
            kind, sender, _, _, *fields, checksum = msgpack.unpackb(packet)
            assert (sender, len(checksum)) == (station, 4)
            if call.step == "receive":
                assert kind == Y.number and len(fields) == 1 and len(fields[0]) in (0, 32, 64)
            else:
                assert kind == SV.number and fields == list(reply[1:3])  # exactly what goes on the air
            checked += 1
    assert checked == 3 * 7 * 9


def test_the_bytes_of_a_two_cell_round_counted_by_hand():
    # Array marker, kind, sender, slot and round take 5 bytes, the checksum 2 + 4, a field 2 + its content.
    decision = 5 + (2 + 2) + (2 + 16) + 6  # one place, one complex
    feedback = 5 + (2 + 16) + 6
    channels = np.array([[10, 0.1], [0.1, 10]]).reshape(2, 2, 1, 1)
    assert cellfp.solve(channels, [0, 1], [1, 1], rounds=0).bytes_sent == 2 * decision
    assert cellfp.solve(channels, [0, 1], [1, 1], rounds=1).bytes_sent == 2 * (2 * decision + feedback)
    beams, receivers_and_weights = 5 + (2 + 16) + 6, 5 + (2 + 16) + (2 + 8) + 6
    sent = cellfp.solve(channels, [0, 1], [1, 1], algorithm="wmmse", rounds=1).bytes_sent
    assert sent == 2 * (2 * beams + receivers_and_weights)


@pytest.mark.parametrize("bits", [64, 32, 16])
@pytest.mark.parametrize(("users", "rx", "tx"), [(12, 4, 2), (48, 4, 2), (12, 2, 3), (9, 1, 1)])
def test_measured_scalars_equal_the_closed_forms(users, rx, tx, bits):
    keys = {"layout.users_per_cell": users, "radio.station_antennas": rx, "radio.user_antennas": tx}
    keys |= {"slots": 1, "messages.bits": bits}
    fp, wmmse = entry(keys), entry(keys | {"scheduling.algorithms": ["wmmse"]})
    assert fp["scalars_per_link_round"] == pytest.approx(rx * (1 + 2 * tx + 2 * rx))
    assert wmmse["scalars_per_link_round"] == pytest.approx(users * (1 + 2 * tx + 2 * rx))
    assert fp["scalars_sent"] == 42 * rx * (5 * (1 + 2 * tx) + 4 * 2 * rx)
    assert fp["channel_scalars_per_slot"] == 42 * users * 2 * rx * tx
    for result in (fp, wmmse):
        assert sum(result["bytes_by_part"].values()) == result["bytes_sent"]


def test_cheaper_packets_cost_little():
    keys = {"scheduling.rounds": 30, "scheduling.weights": "fixed", "slots": 1}
    full, short, quiet = (
        entry(keys | more) for more in ({}, {"messages.bits": 16}, {"messages.threshold": "1%"})
    )
    assert short["bytes_sent"] < 0.5 * full["bytes_sent"]
    assert quiet["bytes_sent"] < 0.8 * full["bytes_sent"]
    assert short["sum_rate_mbps"] == pytest.approx(full["sum_rate_mbps"], rel=1e-3)
    assert quiet["sum_rate_mbps"] == pytest.approx(full["sum_rate_mbps"], rel=1e-2)
    assert quiet["stale_view_share"] == 0
