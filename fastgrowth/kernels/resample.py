"""Drawing bootstrap resamples. Each one's random numbers come from (seed, series, replicate), and from nothing else."""

import math

import numpy as np

from .arguments import CUBE, CUBE_IN, INT, INTS, INTS_IN, MATRIX, MATRIX_IN, helper
from .drivers import Floats, Indices
from .native import routine

RESIDUAL, WILD, BLOCK = range(3)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
RUN_IN = 32  # draws that serially correlated noise needs to forget its start
_LARGE_COUNT = 15.0  # times the dispersion. From this mean on, three moments describe a count.
_MOST_DISPERSION = 8.0


@helper
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@helper
def stream_of(seed: int, series: int, replicate: int) -> np.uint64:
    return _mix(_mix(np.uint64(seed) + np.uint64(series) * _GOLDEN) + np.uint64(replicate) * _GOLDEN)


@helper
def below(stream: np.uint64, draw: int, count: int) -> np.uint64:
    """The stream's `draw`-th whole number from 0 to count - 1. As an index, an unsigned one needs no check of sign."""
    return ((_mix(stream + np.uint64(draw) * _GOLDEN) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32)


@helper
def run_length(count: int) -> int:
    """Of the blocks that are drawn from a pool of so many."""
    return math.ceil(count ** (1 / 3))


# Each kind of noise has a short loop of its own, which fills `noise` with a number for each reading there is.
# The stream's draws are counted from `draw`.


@helper
def _residual_noise(stream: np.uint64, draw: int, pool: Floats, count: int, noise: Floats) -> None:
    for j in range(len(noise)):
        noise[j] = pool[below(stream, draw + j, count)]


@helper
def _wild_noise(stream: np.uint64, draw: int, pool: Floats, noise: Floats) -> None:
    """Each residual with a random sign (Wu, Ann. Stat. 14, 1986; Liu, Ann. Stat. 16, 1988)."""
    for j in range(len(noise)):
        noise[j] = pool[j] * (2.0 * below(stream, draw + j, 2) - 1.0)


@helper
def _autoregress(pool: Floats, count: int, autocorrelation: float, filtered: Floats, fading: Floats) -> None:
    """Serial noise keeps `autocorrelation` times its last value. Fill `filtered` with that noise, from zero, for the
    pool taken round and round, and `fading` with what is left of a value after each further reading."""
    filtered[0], left = 0.0, 1.0
    for j in range(len(filtered) - 1):
        filtered[j + 1] = autocorrelation * filtered[j] + pool[j % count]
    for j in range(len(fading)):
        left = fading[j] = autocorrelation * left


@helper
def _block_noise(stream: np.uint64, draw: int, filtered: Floats, fading: Floats, count: int, noise: Floats) -> None:
    """Runs of the pool, as serial noise. A run is the same stretch of `filtered`, but for the fading difference in
    what came before it. So its readings need not wait for one another. `noise` holds a whole number of runs.

    This is the circular block bootstrap, after prewhitening (Davison and Hinkley, Bootstrap Methods and Their
    Application, 1997, chapter 8).
    """
    length, level, one = np.uint64(len(fading)), 0.0, np.uint64(1)
    for begin in range(np.uint64(0), np.uint64(len(noise)), length):
        at = below(stream, draw + int(np.int64(begin)), count)
        carried = level - filtered[at]
        for j in range(length):
            level = noise[begin + j] = filtered[at + one + j] + fading[j] * carried


@helper
def _add_to_curve(curve: Floats, spread: Floats, noise: Floats, log_scale: int, out: Floats, species: int) -> None:
    if len(noise) == len(curve) and out.shape[1] == 1 and not log_scale:  # the usual case, which can be vectorised
        for j in range(len(curve)):
            out[j, 0] = curve[j] + spread[j] * noise[j]
        return
    at = 0
    for j in range(len(curve)):
        if math.isnan(curve[j]):
            out[j, species] = math.nan
            continue
        change, at = spread[j] * noise[at], at + 1
        out[j, species] = curve[j] * math.exp(change) if log_scale else curve[j] + change


@routine(INT, INT, INTS_IN, INT, INTS_IN, INTS_IN, CUBE_IN, CUBE_IN, CUBE_IN, MATRIX_IN, MATRIX_IN, INT, CUBE, MATRIX)
def _add_noise(
    kind: int,
    seed: int,
    series: Indices,
    first: int,
    edges: Indices,
    replicates: Indices,
    curve: Floats,
    spread: Floats,
    pool: Floats,
    counts: Floats,
    autocorrelation: Floats,
    log_scale: int,
    out: Floats,
    room: Floats,
) -> None:
    run_in = RUN_IN if kind == BLOCK else 0
    for i in range(len(series)):
        if edges[i] == edges[i + 1]:
            continue
        for k in range(curve.shape[1]):
            own, count, readings = pool[i, k], max(int(counts[i, k]), 1), 0
            for j in range(curve.shape[2]):
                readings += not math.isnan(curve[i, k, j])
            noise, length = room[0, : run_in + readings], run_length(count)
            runs = room[0, : -(-len(noise) // length) * length]
            filtered, fading = room[1, : count + length], room[2, :length]
            if kind == BLOCK:
                _autoregress(own, count, autocorrelation[i, k], filtered, fading)
            for place in range(edges[i], edges[i + 1]):
                stream = stream_of(seed, series[i], first + replicates[place])
                if kind == RESIDUAL:
                    _residual_noise(stream, k << 32, own, count, noise)
                elif kind == WILD:
                    _wild_noise(stream, k << 32, own, noise)
                else:
                    _block_noise(stream, k << 32, filtered, fading, count, runs)
                _add_to_curve(curve[i, k], spread[i, k], noise[run_in:], log_scale, out[place], k)


def add_noise(
    kind: int,
    seed: int,
    series: Indices,
    replicates: range,
    problems: Indices,
    curve: Floats,
    spread: Floats,
    pool: Floats,
    counts: Floats,
    autocorrelation: Floats,
    log_scale: int,
    out: Floats,
) -> None:
    """Fill `out`, (problems, points, species and weights), with the curve plus `spread` times noise.

    The `problems` are rising places among all the `replicates` of the first series, then of the next, and so on.
    `curve`, `spread` and `pool` are (series, species, points). The curve is NaN where there is no reading, and the
    pool starts with the `counts` residuals there are. `autocorrelation` is theirs, from one reading to the next.
    """
    room = np.empty((3, RUN_IN + 2 * max(curve.shape[2], pool.shape[2])))
    edges = np.searchsorted(problems, np.arange(len(series) + 1) * len(replicates))
    which = replicates.start, edges, problems % len(replicates)
    _add_noise(kind, seed, series, *which, curve, spread, pool, counts, autocorrelation, log_scale, out, room)


@helper
def _uniform(stream: np.uint64, draw: int) -> float:
    """The stream's `draw`-th number between 0 and 1, and never either."""
    return (below(stream, draw, 1 << 32) + 0.5) / (1 << 32)


@helper
def _small_count(share: float, mean: float, dispersion: float, chance_of_zero: float) -> float:
    """The negative binomial's quantile, by adding up its chances. At a dispersion of 1 it is Poisson's."""
    count, chance, first, further = 0.0, chance_of_zero, mean / dispersion, 1.0 - 1.0 / dispersion
    while share > chance > 0.0:
        share -= chance
        chance *= (first + further * count) / (count + 1.0)
        count += 1.0
    return count


@helper
def _large_count(stream: np.uint64, draw: int, mean: float, dispersion: float) -> float:
    """A normal number (Box and Muller, 1958), given the count's skewness by Cornish and Fisher's expansion."""
    z = math.sqrt(-2.0 * math.log(_uniform(stream, draw))) * math.cos(2.0 * math.pi * _uniform(stream, draw + 1))
    count = mean + math.sqrt(dispersion * mean) * z + (2.0 * dispersion - 1.0) * (z * z - 1.0) / 6.0
    return max(np.floor(count + 0.5), 0.0)


@routine(INT, INTS_IN, INT, CUBE_IN, MATRIX_IN, CUBE)
def draw_counts(seed: int, series: Indices, first: int, means: Floats, dispersions: Floats, out: Floats) -> None:
    """Fill `out`, (problems, points, species), with counts about each series' `means`, or NaN where those are. Their
    variance is the mean times the series' dispersion, which is in a column."""
    replicates = len(out) // len(series)
    for i in range(len(series)):
        # Counts that scatter widely are drawn in clumps, as if from a dilution, which bounds the work.
        clump = np.ceil(dispersions[i, 0] / _MOST_DISPERSION)
        dispersion = dispersions[i, 0] / clump
        decay = math.log(dispersion) / (dispersion - 1.0) if dispersion > 1.0 else 1.0
        for k in range(means.shape[2]):
            draw = k << 32
            for j in range(means.shape[1]):
                mean = means[i, j, k] / clump
                chance_of_zero = math.exp(-decay * mean)
                draw += 0 if math.isnan(mean) else 2  # a gap changes no other draw
                for replicate in range(replicates):
                    stream = stream_of(seed, series[i], first + replicate)
                    if mean < _LARGE_COUNT * dispersion:
                        count = _small_count(_uniform(stream, draw), mean, dispersion, chance_of_zero)
                    else:
                        count = _large_count(stream, draw, mean, dispersion)
                    out[i * replicates + replicate, j, k] = math.nan if math.isnan(mean) else clump * count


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
        stream, at = stream_of(seed, series[i], first + problem % replicates), 0
        for j in range(counts[i]):
            tally[j] = 0
        for j in range(counts[i]):
            tally[below(stream, j, counts[i])] += 1
        for j in range(counts[i]):
            for _ in range(tally[j]):
                out_t[problem, at] = t[i, j]
                for k in range(y.shape[2]):
                    out_y[problem, at, k] = y[i, j, k]
                at += 1
