"""Codebooks (48): one codeword in each row, in units where the power limit is 1."""

import numpy as np

from cellfp.agents.algorithms.codebook import MOST_CODEWORDS, Codebook
from cellfp.base.arrays import Complexes
from cellfp.base.draws import complex_normal, generator
from cellfp.errors import InputError
from cellfp.readers.arrays.files import read_array
from cellfp.readers.arrays.headers import shape_text

# 3GPP TS 38.211, one layer on two antenna ports. The first two codewords have half the power.
TWO_PORT = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / np.sqrt(2)


def build_codebook(keys: Codebook, tx: int, seed: int) -> Complexes | None:
    """Every codeword at every power level, or None if beams and powers are continuous."""
    if (keys.kind == "file") != (keys.file is not None):
        raise InputError('codebook.file and codebook.kind = "file" go together. Set both, or neither.')
    if keys.kind == "none" and keys.power_levels is None:
        return None
    beams = _beams(keys, tx, seed)
    amplitudes = 10 ** (np.array(keys.power_levels or [0.0]) / 20)
    if len(beams) * len(amplitudes) > MOST_CODEWORDS:
        raise InputError(
            f"codebook: {len(beams):,} codewords times {len(amplitudes):,} power levels are past the limit "
            f"of {MOST_CODEWORDS:,}. Use fewer."
        )
    return np.ascontiguousarray(np.kron(amplitudes[:, None], beams), np.complex128)


def _beams(keys: Codebook, tx: int, seed: int) -> Complexes:
    if keys.file is not None:
        return _from_file(keys.file, keys.variable, tx)
    if keys.kind == "3gpp-two-port":
        if tx != 2:
            raise InputError(
                f'codebook.kind = "3gpp-two-port" needs 2 user antennas, not {tx}. Choose "dft" or "random".'
            )
        return np.asarray(TWO_PORT)
    if tx == 1:  # all beams are alike but for their phase
        return np.ones((1, 1), np.complex128)
    if keys.kind == "none":
        raise InputError(
            f'codebook.power_levels with {tx} user antennas needs beams too. Set codebook.kind, as to "dft".'
        )
    if keys.kind == "dft":
        phases = 2 * np.pi * np.outer(np.arange(keys.size), np.arange(tx)) / keys.size
        return np.asarray(np.exp(1j * phases) / np.sqrt(tx))
    beams = complex_normal(generator(seed, "codebook"), (keys.size, tx))
    return np.asarray(beams / np.linalg.norm(beams, axis=1, keepdims=True))


def _from_file(path: str, variable: str | None, tx: int) -> Complexes:
    """Scaled as a whole, so that the strongest codeword is at the power limit."""
    try:
        beams = read_array(path, variable).astype(np.complex128)
    except InputError as error:
        raise InputError(f"codebook.file: {error}") from None
    if tx == 1 and beams.size in beams.shape:
        beams = beams.reshape(-1, 1)
    if beams.shape[1:] != (tx,):
        raise InputError(
            f"codebook.file: the array in {path} is {shape_text(beams.shape)}, not codewords x {tx} user "
            "antennas. Save one codeword in each row."
        )
    is_sound = np.isfinite(beams).all(axis=1) & beams.any(axis=1)
    if not is_sound.all():
        raise InputError(
            f"codebook.file: row {is_sound.argmin()} (from 0) in {path} is zero or not finite. "
            "Remove it: a user can always stay silent."
        )
    beams /= np.abs(beams).max()  # or the norms could overflow
    return np.asarray(beams / np.linalg.norm(beams, axis=1).max())
