"""Real plates and trees from ../shared/data. Without that folder, simulated ones that follow none of the laws."""

import functools
from pathlib import Path

import numpy as np

import fastgrowth as fg

from . import cultures

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
ORIGIN = "real" if DATA.is_dir() else "simulated"
PLATES = ("tecan_icontrol.xlsx", "tecan_magellan_utf16.asc", "bmg_clariostar.xlsx")
_STANDS = {"gutten.csv": ("age.base", "height", "tree.ID"), "stage.csv": ("Age", "height.m", "Tree.ID")}
WELLS = 96


@functools.cache
def plates():
    """The times and the readings of each, as the instrument gave them, with the medium's own reading left in."""
    if not DATA.is_dir():
        simulated = (cultures.plate(reader, WELLS // len(cultures.KINDS)) for reader in cultures.READERS.values())
        return [(t, y + 0.09) for t, y, _ in simulated]
    read = (fg.read(DATA / "exports" / name) for name in PLATES)
    return [(data.t[0] - data.t[0][0], np.array(list(data.y))[:: max(len(data) // WELLS, 1)]) for data in read]


def stacked(y, copies):
    """Each copy of the plate has its own slight scale and noise, so that no two wells are equal."""
    rng, y = np.random.default_rng(0), np.tile(y, (copies, 1))
    return y * rng.uniform(0.9, 1.1, (len(y), 1)) + rng.normal(0, 2e-4, y.shape)


def trees():
    """The ages and the heights of each tree, which are of many lengths."""
    if DATA.is_dir():
        stands = [fg.read(DATA / "tables" / name, time=t, value=y, by=by) for name, (t, y, by) in _STANDS.items()]
        return [t for data in stands for t in data.t], [y for data in stands for y in data.y]
    rng = np.random.default_rng(0)
    ages = [10.0 * np.arange(1, count + 1) for count in rng.integers(5, 16, 170)]
    heights = [rng.uniform(25, 45) / (1 + (rng.uniform(35, 70) / t) ** 1.9) for t in ages]
    return ages, [y + rng.normal(0, 0.2, len(y)).cumsum() for y in heights]


def rule_of_thumb(model, t, y):
    """The start that a user would read off a plot."""
    if model == "chapman_richards":
        return 1.2 * y.max(), 2 / t.max(), 2.0
    start = 10 / np.ptp(t), y.max(), max(y[0], 1e-3)
    return (*start, np.ptp(t) / 20) if model == "baranyi" else start
