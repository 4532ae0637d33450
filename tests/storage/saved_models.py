"""Simulated trees and cultures, and their fits, for the tests of saved models."""

import json
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from support import chapman_richards, logistic

import fastgrowth as fg

AGES, HOURS, LATER = np.arange(10.0, 70, 10), np.arange(0.0, 24), np.array([5.0, 33.0, 80.0])
LIMITS = ("predicted", "lower", "upper")


def stand(plots=8, trees=4, seed=0, ages=AGES):
    """Simulated trees, with plots on two sites."""
    rng, rows = np.random.default_rng(seed), []
    for plot in range(plots):
        level = 0.1 * rng.normal() + 0.2 * (plot % 2)
        for tree in range(trees):
            curve = chapman_richards(
                ages, 28 * np.exp(level + 0.08 * rng.normal()), 0.03 * np.exp(0.1 * rng.normal()), 1.4
            )
            noise = np.convolve(rng.normal(0, 0.2, len(ages) + 1), [1, 0.6], "valid")
            labels = f"p{plot}", f"{plot}{tree:02}", ("poor", "good")[plot % 2], 100.0 * plot
            rows += [(*labels, age, height) for age, height in zip(ages, curve + noise, strict=True)]
    return pl.DataFrame(rows, ["plot", "tree", "site", "altitude", "age", "height"], orient="row")


def cultures(noise=0.01, offset=0.0):
    rng = np.random.default_rng(1)
    sizes = np.array([logistic(HOURS, r, 1.0, 0.02) for r in (0.5, 0.6, 0.7, 0.8)])
    sizes = sizes * np.exp(noise * rng.normal(size=sizes.shape)) + offset
    return pl.DataFrame({"flask": np.repeat(list("abcd"), 24), "Time (h)": np.tile(HOURS, 4), "od": sizes.ravel()})


def trees_fitted(law="chapman_richards", table=None, **options):
    return fg.fit(fg.read(stand() if table is None else table, time="age", value="height", by="tree"), law, **options)


def cultures_fitted(table, law="logistic", **options):
    return fg.fit(fg.read(table, time="Time (h)", value=table.columns[2], by="flask"), law, **options)


def through_file(fits, *law):
    with tempfile.TemporaryDirectory() as folder:
        fits.save(path := Path(folder, "model.json"))
        json.loads(path.read_text(encoding="utf-8"), parse_constant=pytest.fail)
        return fg.load(path, *law)


def limits(predictions):
    return np.array([getattr(predictions, name) for name in LIMITS])


def live(fits, t):
    return np.array([fits.predict(t), *fits.band(t, prediction=True)]).reshape(3, -1)


def at(times, fits, key, time):
    return {key: np.repeat(fits.ids, len(times)), time: np.tile(times, len(fits))}


TREES = {
    "separate": {},
    "fixed": {"fixed": {"p": 1.4}, "bounds": {"K": (5, None)}},
    "shared": {"shared": ("k", "p")},
    "within": {"shared": ("k", "p"), "within": "site", "loss": "soft_l1"},
    "weighted": {"shared": "p", "sigma": 0.5},
    "mixed": {"random": ("K", "k")},
    "covariates": {"random": ("K", "k"), "covariates": {"K": ["site", "altitude:number"]}, "noise": "power"},
    "nested": {"random": ("K", "k"), "nested": {"plot": "K"}, "covariates": {"K": "site"}},
    "plots alone": {"nested": {"plot": ("K", "k")}},
    "pooled": {"covariates": {"K": "site"}},
}
