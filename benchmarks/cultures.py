"""Simulated cultures that follow none of the laws, read by simulated plate readers, with their true growth figures."""

from typing import NamedTuple

import numpy as np

KINDS = ("batch", "crowded", "diauxic", "lysing")
_STEPS = 3000


class Reader(NamedTuple):
    hours: float
    minutes: float  # between readings
    even_noise: float
    proportional_noise: float
    memory: float  # minutes, over which the proportional error forgets itself
    bubbles: float  # the share of wells in which one reading, or two in a row, are far too high


READERS = {
    "every 5 min for 16 h": Reader(16, 5, 0.0005, 0.005, 15, 0.2),
    "every 15 min for 36 h": Reader(36, 15, 0.0015, 0.015, 20, 0.2),
    "every 40 min for 48 h": Reader(48, 40, 0.001, 0.01, 20, 0.2),
}


def grow(kind, count, random):
    """Sizes over a run that lasts one unit of time: (cultures, steps + 1).

    Cells wake as their enzymes build up, and eat by Monod's law. Crowded ones also slow as their waste gathers,
    diauxic ones turn to a second food once the first has stopped repressing it, and lysing ones die when starved.
    """
    pace, size = random.uniform(10, 24, count), random.uniform(0.006, 0.025, count)
    enzymes, waking = random.uniform(0.01, 0.2, count), random.uniform(1.5, 3, count)
    food = random.uniform(0.5, 1.1, count) * (0.45 if kind == "diauxic" else 1)
    half_speed, other_food = food * random.uniform(0.02, 0.15, count), random.uniform(0.3, 0.6, count)
    crowding, lysis = random.uniform(0.15, 0.4, count), random.uniform(0.5, 2.5, count)
    other_enzymes, sizes, step = np.full(count, 0.002), [size], 1 / _STEPS
    for _ in range(_STEPS):
        fed = food / (food + half_speed)
        eaten = step * pace * enzymes * fed * size / (1 + (size / crowding) ** 2 if kind == "crowded" else 1)
        enzymes = enzymes + step * waking * pace * enzymes * (1 - enzymes)
        food, size = food - eaten, size + eaten
        if kind == "diauxic":
            other_enzymes = other_enzymes + step * 3 * pace * (1 - fed) ** 8 * other_enzymes * (1 - other_enzymes)
            eaten = step * 0.3 * pace * other_enzymes * size * other_food / (other_food + 0.05)
            other_food, size = other_food - eaten, size + eaten
        if kind == "lysing":
            size = size - step * lysis * (1 - fed) ** 8 * size
        sizes.append(size)
    return np.array(sizes).T


def true_figures(sizes, hours):
    times, logs = np.linspace(0, hours, _STEPS + 1), np.log(sizes)
    slopes = np.gradient(logs, times, axis=1)
    steepest, rate = slopes.argmax(axis=1), slopes.max(axis=1)
    climb = logs[np.arange(len(logs)), steepest] - logs[:, 0]
    return {"max_specific_rate": rate, "log_lag": times[steepest] - climb / rate, "max_size": sizes.max(axis=1)}


def read(sizes, reader, random):
    """The times, and the readings less the blank, to three decimals."""
    times = np.arange(0, reader.hours + 1e-9, reader.minutes / 60)
    exact = np.array([np.interp(times, np.linspace(0, reader.hours, _STEPS + 1), each) for each in sizes])
    kept, errors = np.exp(-reader.minutes / reader.memory), random.normal(size=exact.shape)
    for i in range(1, len(times)):
        errors[:, i] = kept * errors[:, i - 1] + np.sqrt(1 - kept**2) * errors[:, i]
    readings = exact * (1 + reader.proportional_noise * errors) + random.normal(0, reader.even_noise, exact.shape)
    for well in np.flatnonzero(random.random(len(sizes)) < reader.bubbles):
        first = random.integers(len(times))
        readings[well, first : first + random.integers(1, 3)] += random.uniform(0.03, 0.4)
    return times, readings.round(3)


def plate(reader, each, seed=0):
    """(times, readings, true figures) for so many cultures of each kind."""
    random = np.random.default_rng(seed)
    sizes = np.vstack([grow(kind, each, random) for kind in KINDS])
    return *read(sizes, reader, random), true_figures(sizes, reader.hours)
