import naive_equations as naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat
from small_networks import network, networks, play, random_beams, seeded, seeds

import cellfp
from cellfp.agents.algorithms.codebook import Codebook
from cellfp.agents.kernels.nearest import PHASES, projection
from cellfp.agents.messages.volume import PARTS
from cellfp.readers.arrays.codebooks import build_codebook

sizes = st.integers(1, 20)


def built(tx=2, seed=1, **keys):
    return build_codebook(Codebook(**keys), tx, seed)


def check_against_brute_force(net, codebook, rounds):
    before = play(net, "fp", rounds, codebook=codebook).beams
    beams, f_q = naive.fp_round(net, before, naive.best_codeword(codebook))
    played = play(net, "fp", rounds + 1, codebook=codebook)
    # The same beams but for their common phases.
    assert_allclose(abs(played.beams), abs(beams), atol=1e-12)
    assert_allclose(abs((played.beams * beams.conj()).sum(axis=1)), (abs(beams) ** 2).sum(axis=1), atol=1e-12)
    assert played.f_q[-1] == pytest.approx(f_q, rel=1e-8)


@seeded
@given(networks(tx=2) | networks(tx=3), seeds, sizes, st.integers(0, 2))
def test_exact_search_equals_brute_force(net, seed, size, rounds):
    check_against_brute_force(net, random_beams(seed, size, net.channels.shape[3]), rounds)


@seeded
@given(networks(tx=1), seeds, sizes, st.integers(0, 2))
def test_bisection_equals_brute_force(net, seed, size, rounds):
    check_against_brute_force(net, random_beams(seed, size, 1) ** 3, rounds)


@seeded
@given(networks(), seeds, sizes)
def test_exact_search_keeps_f_o_monotone(net, seed, size):
    played = play(net, "fp", 10, codebook=random_beams(seed, size, net.channels.shape[3]))
    assert (played.f_o[:-1] <= played.f_q * (1 + 1e-10)).all()
    assert (played.f_q <= played.f_o[1:] * (1 + 1e-10)).all()


@seeded
@given(seeds, sizes, st.integers(2, 4))
def test_the_tree_finds_the_nearest_codeword(seed, size, tx):
    codebook, beams = random_beams(seed, size, tx), random_beams(seed + 1, 10, tx)
    turned = codebook[:, None] * np.exp(2j * np.pi * np.arange(PHASES) / PHASES)[:, None]
    distances = np.linalg.norm(beams[:, None, None] - turned, axis=3).min(axis=2)
    assert projection(codebook)(beams).tolist() == distances.argmin(axis=1).tolist()


def test_the_nearest_codeword_is_not_the_best():
    net, codebook = network(1, [5, 5, 5], 4, 2), built(kind="random", size=64)
    exact, nearest = (
        play(net, "fp", 1, codebook=codebook, options={"search": search}) for search in ("exact", "nearest")
    )
    assert nearest.f_q[0] < exact.f_q[0]


def test_a_codeword_travels_as_one_byte():
    played = play(network(1, [5, 5], 1, 2), "fp", 0, codebook=built(kind="dft"))
    volume = dict(zip(PARTS, played.run.outcome()["volume"][0], strict=True))
    assert (volume["s"], volume["V"]) == (2 * 2, 2 * 1)


def test_a_scenario_gives_the_codebook_to_fp_alone():
    scenario = {"slots": 2, "scheduling": {"algorithms": ["fp", "fixed-interference"], "rounds": 3}}
    scenario |= {"sweep": {"codebook.kind": ["none", "3gpp-two-port"]}, "runtime": {"processes": 1}}
    results = cellfp.run(scenario, runtime="inline").summary["results"]
    for algorithm, distinct in [("fp", 2), ("fixed-interference", 1)]:
        assert len({entry["digest"] for entry in results if entry["algorithm"] == algorithm}) == distinct


def test_a_dft_codebook_of_n_codewords_is_unitary():
    codebook = built(4, kind="dft", size=4)
    assert_allclose(codebook @ codebook.conj().T, np.eye(4), atol=1e-12)


def test_a_random_codebook_follows_the_seed():
    codebook = built(kind="random")
    assert_allclose(np.linalg.norm(codebook, axis=1), np.ones(16))
    assert np.array_equal(codebook, built(kind="random"))
    assert not np.array_equal(codebook, built(seed=2, kind="random"))


def test_each_codeword_comes_at_each_power_level():
    powers = (abs(built(kind="3gpp-two-port", power_levels=["0 dB", "-10 dB"])) ** 2).sum(axis=1)
    assert_allclose(powers, [0.5, 0.5, 1, 1, 1, 1, 0.05, 0.05, 0.1, 0.1, 0.1, 0.1])


def test_power_levels_alone_serve_one_antenna():
    assert built(1) is None
    assert_allclose(built(1, power_levels=["0 dB", "-20 dB"]), [[1], [0.1]])


def test_a_files_codewords_keep_their_relative_powers(tmp_path):
    savemat(tmp_path / "words.mat", {"beams": [[3, 4j], [1, 0]], "amplitudes": [[2, 1]]})
    keys = {"kind": "file", "file": str(tmp_path / "words.mat")}
    assert_allclose(built(variable="beams", **keys), [[0.6, 0.8j], [0.2, 0]])
    assert_allclose(built(1, variable="amplitudes", **keys), [[1], [0.5]])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kind": "file"}, "go together"),
        ({"file": "words.npy"}, "go together"),
        ({"kind": "3gpp-two-port", "tx": 4}, "needs 2 user antennas, not 4"),
        ({"power_levels": ["0 dB"]}, "Set codebook.kind"),
        ({"kind": "dft", "size": 2**16, "power_levels": ["0 dB", "-3 dB"]}, "past the limit"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, words):
    with pytest.raises(cellfp.InputError, match=words):
        built(**keys)


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.ones((2, 5)), "one codeword in each row"),
        (np.ones(2), "one codeword in each row"),
        ([[1, 1], [0, 0]], "row 1 "),
        ([[np.nan, 1]], "row 0 "),
        (["text"], "codebook.file"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, array, words):
    np.save(tmp_path / "words.npy", array)
    with pytest.raises(cellfp.InputError, match=words):
        built(kind="file", file=str(tmp_path / "words.npy"))


def test_a_level_above_the_power_limit_is_refused():
    with pytest.raises(cellfp.InputError, match=r"codebook\.power_levels"):
        cellfp.run({"codebook": {"kind": "dft", "power_levels": ["3 dB"]}}, runtime="inline")
