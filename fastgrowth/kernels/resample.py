"""Drawing bootstrap resamples. Each one's random numbers come from (seed, series, replicate), and from nothing else."""

from __future__ import annotations

import math

import numpy as np

from .drivers import Floats, Indices
from .native import CUBE, CUBE_IN, INT, INTS, INTS_IN, MATRIX, MATRIX_IN, helper, routine

RESIDUAL, WILD, BLOCK = range(3)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_RUN_IN = 32  # draws that serially correlated noise needs to forget its start


@helper
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@helper
def _stream(seed: int, series: int, replicate: int) -> np.uint64:
    return _mix(_mix(np.uint64(seed) + np.uint64(series) * _GOLDEN) + np.uint64(replicate) * _GOLDEN)


@helper
def _below(stream: np.uint64, draw: int, count: int) -> int:
    """The stream's `draw`-th whole number from 0 to count - 1."""
    return np.int64(((_mix(stream + np.uint64(draw) * _GOLDEN) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@routine(INT, INT, INTS_IN, INT, CUBE_IN, CUBE_IN, CUBE_IN, MATRIX_IN, MATRIX_IN, INT, CUBE)
def add_noise(
    kind: int,
    seed: int,
    series: Indices,
    first: int,
    curve: Floats,
    spread: Floats,
    pool: Floats,
    counts: Floats,
    memory: Floats,
    log_scale: int,
    out: Floats,
) -> None:
    """Fill `out`, (series × replicates, points, species and weights), with the curve plus `spread` times noise.

    `curve`, `spread` and `pool` are (series, species, points). The curve is NaN where there is no reading, and the
    pool starts with the `counts` residuals there are. `memory` is their correlation from one reading to the next.
    """
    replicates, points = len(out) // len(series), out.shape[1]
    for problem in range(len(out)):
        i = problem // replicates
        stream, y = _stream(seed, series[i], first + problem % replicates), out[problem]
        for k in range(curve.shape[1]):
            own, x, size, count = pool[i, k], curve[i, k], spread[i, k], max(int(counts[i, k]), 1)
            length, used, noise, at = math.ceil(count ** (1 / 3)) if kind == BLOCK else 1, k << 32, 0.0, 0
            for j in range(-_RUN_IN if kind == BLOCK else 0, points):
                if j >= 0 and math.isnan(x[j]):
                    y[j, k] = math.nan
                    continue
                if kind == RESIDUAL:
                    noise = own[_below(stream, used, count)]
                elif kind == WILD:
                    noise, at = own[at] * (2 * _below(stream, used, 2) - 1), at + 1
                else:
                    at = (at + 1) % count if (used & 0xFFFFFFFF) % length else _below(stream, used, count)
                    noise = memory[i, k] * noise + own[at]
                used += 1
                if j >= 0:
                    y[j, k] = x[j] * math.exp(size[j] * noise) if log_scale else x[j] + size[j] * noise


@routine(INT, INTS_IN, INT, MATRIX_IN, CUBE_IN, INTS_IN, INTS, MATRIX, CUBE)
def pick_cases(
    seed: int,
    series: Indices,
    first: int,
    t: Floats,
    y: Floats,
    counts: Indices,
    tally: Indices,
    out_t: Floats,
    out_y: Floats,
) -> None:
    """Draw each series' first `counts` points with replacement, keeping them in order of time."""
    replicates = len(out_t) // len(series)
    for problem in range(len(out_t)):
        i = problem // replicates
        stream, at = _stream(seed, series[i], first + problem % replicates), 0
        for j in range(counts[i]):
            tally[j] = 0
        for j in range(counts[i]):
            tally[_below(stream, j, counts[i])] += 1
        for j in range(counts[i]):
            for _ in range(tally[j]):
                out_t[problem, at] = t[i, j]
                for k in range(y.shape[2]):
                    out_y[problem, at, k] = y[i, j, k]
                at += 1
