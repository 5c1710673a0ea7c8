"""Random draws, each keyed by seed, purpose and place, so that no draw depends on which others are made."""

import hashlib

import numpy as np

from cellfp.base.arrays import Complexes, Integers, Reals, inlined, kernel


def draw_key(seed: int, purpose: str, *place: int) -> int:
    digest = hashlib.blake2b(repr((int(seed), purpose, *map(int, place))).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def generator(seed: int, purpose: str, *place: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(draw_key(seed, purpose, *place) % 2**64))


def complex_normal(source: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Circularly symmetric, with unit variance."""
    parts = source.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


@inlined
def narrow(key: int, place: int) -> int:
    """The key of a place within a key, by the SplitMix64 finaliser. A generator per packet is too slow."""
    bits = np.uint64(key) + (np.uint64(place) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@inlined
def uniform(key: int, place: int) -> float:
    """In [0, 1)."""
    return float(np.uint64(narrow(key, place)) >> np.uint64(11)) * 2.0**-53


@inlined
def keyed_normal(key: int, place: int) -> complex:
    """Circularly symmetric, with unit variance, by the method of Box and Muller."""
    radius, angle = np.sqrt(-np.log(1 - uniform(key, 2 * place))), 2 * np.pi * uniform(key, 2 * place + 1)
    return complex(radius * np.cos(angle), radius * np.sin(angle))


@kernel
def uniforms(key: int, firsts: Integers, seconds: Integers) -> Reals:
    """One draw for each pair of places."""
    draws = np.empty(len(firsts))
    for at in range(len(firsts)):
        draws[at] = uniform(narrow(key, firsts[at]), seconds[at])
    return draws


def uniform_table(key: int, places: Integers, count: int) -> Reals:
    """(places, count). A row depends on its own place alone."""
    columns = np.tile(np.arange(count), len(places))
    return uniforms(key, np.repeat(places, count), columns).reshape(len(places), count)
