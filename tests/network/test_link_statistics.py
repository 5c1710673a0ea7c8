from itertools import groupby

import numpy as np
import pytest
from small_runs import entry, run_small

LONG = {"slots": 20, "scheduling.rounds": 20, "backhaul.forget_after": 0}  # 34,440 first attempts


def journal(keys):
    return run_small(LONG | {"record.journal": True} | keys).table("packets")


def test_loss_and_retransmission():
    result = entry(LONG | {"backhaul.loss": "30%", "backhaul.retries": 2})
    first_attempts = result["messages_sent"] - result["messages_retransmitted"]
    assert first_attempts == 34_440
    assert result["messages_dropped"] / result["messages_sent"] == pytest.approx(0.3, abs=0.01)
    assert result["messages_retransmitted"] / first_attempts == pytest.approx(0.3 + 0.3**2, abs=0.015)
    assert result["stale_view_share"] == pytest.approx(0.3**3, abs=0.004)
    repeated = result["bytes_by_part"]["retransmission"]
    assert repeated / (result["bytes_sent"] - repeated) == pytest.approx(0.39, abs=0.015)


def test_bursts_have_their_share_and_mean_length():
    packets = journal({"backhaul.burst_loss": "20%", "backhaul.burst_length": 4, "backhaul.retries": 0})
    lost = (packets["fate"] == "lost-in-burst")[np.lexsort((packets["sender"], packets["receiver"]))]
    lengths = np.array([len(list(run)) for is_lost, run in groupby(lost) if is_lost])
    assert lost.mean() == pytest.approx(0.2, abs=0.02)
    assert lengths.mean() == pytest.approx(4, abs=0.3)
    assert (lengths == 1).mean() == pytest.approx(1 / 4, abs=0.04)


def test_jitter_is_uniform_and_reordering_holds_its_share_back():
    packets = journal({"backhaul.latency": "1 ms", "backhaul.jitter": "2 ms", "backhaul.reordering": "10%"})
    delays_ms = (packets["arrived_at_s"] - packets["sent_at_s"]) * 1e3
    held = delays_ms > 5
    assert held.mean() == pytest.approx(0.1, abs=0.01)
    assert np.quantile(delays_ms[~held], [0, 0.25, 0.5, 1]) == pytest.approx([1, 1.5, 2, 3], abs=0.03)


def test_duplicates_are_counted_and_change_no_decision():
    plain, doubled = entry(LONG), entry(LONG | {"backhaul.duplication": "25%"})
    assert doubled["messages_duplicated"] / doubled["messages_sent"] == pytest.approx(0.25, abs=0.01)
    assert (doubled["log_utility"], doubled["bytes_sent"]) == (plain["log_utility"], plain["bytes_sent"])


def test_a_corrupted_packet_is_never_acted_on():
    lost, corrupted = entry({"backhaul.loss": "100%"}), entry({"backhaul.corruption": "100%"})
    assert corrupted["log_utility"] == lost["log_utility"] != entry()["log_utility"]
    assert corrupted["messages_delivered"] == 0
    some = entry(LONG | {"backhaul.corruption": "10%"})
    assert some["messages_dropped"] / some["messages_sent"] == pytest.approx(0.1, abs=0.01)


def test_one_fault_moves_no_draw_of_another():
    keys = {"slots": 2, "backhaul.loss": "30%", "backhaul.retries": 0}
    alone, with_others = (
        journal(keys),
        journal(keys | {"backhaul.jitter": "1 ms", "backhaul.corruption": "9%"}),
    )

    def losses(packets):
        columns = (
            packets[name][packets["fate"] == "lost"]
            for name in ("slot", "round", "kind", "sender", "receiver")
        )
        return set(zip(*columns, strict=True))

    assert losses(alone) == losses(with_others) != set()


def test_a_one_way_setting_touches_one_direction():
    rule = {"senders": [1], "receivers": [2], "loss": "100%"}
    for one_way, expected in ((True, {(1, 2)}), (False, {(1, 2), (2, 1)})):
        links = run_small({"backhaul.links": [rule | {"one_way": one_way}]}).table("links")
        cut = links["delivered"] == 0
        assert set(zip(links["sender"][cut], links["receiver"][cut], strict=True)) == expected


def test_a_link_holds_a_bounded_number_of_packets():
    slow = {"backhaul.latency": "10 s", "backhaul.deadline": "1 ms", "radio.slot_interval": "50 ms"}
    result = entry(LONG | slow)
    assert result["messages_in_flight"] == 42 * 256
    assert result["messages_dropped"] == result["messages_sent"] - 42 * 256


@pytest.mark.parametrize("keys", [{}, {"messages.channels": "sent"}, {"radio.subbands": 2}])
def test_recording_changes_no_table_and_no_figure(keys):
    plain, recorded = (run_small(keys | {"record.journal": is_on}) for is_on in (False, True))
    assert recorded.summary["results"] == plain.summary["results"]
    for name in ("rounds", "slots", "links"):
        assert (recorded.folder / f"{name}.csv").read_text() == (plain.folder / f"{name}.csv").read_text()
    assert recorded.table("packets")["bytes"].sum() == plain.table("rounds")["bytes_sent"].sum() > 0
