"""Refits of simulated plates on a few weighted readings, against refits on them all with the same noise."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.intervals.bootstrap import resampling
from fastgrowth.intervals.bootstrap.run import IN_FULL, Bootstrap
from fastgrowth.kernels.panel_ends import ends_for

T = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.3, 130))


def plate(wells=8):
    """As on a real plate, each well strays from the law by more than its noise. Some have gaps, or end early."""
    rng = np.random.default_rng(1)
    rate, middle = rng.uniform(0.4, 0.8, (wells, 1)), rng.uniform(4, 7, (wells, 1))
    y = 0.02 + (1 + np.exp(rate * (middle - T))) ** -1.5
    y *= 1 + 0.02 * np.sin(T * rate) + rng.normal(0, 0.005, y.shape)
    y[1, rng.random(len(T)) < 0.2] = y[2, 100:] = np.nan
    return y


def resampled(y, model="logistic", kind="auto", n=199, **options):
    return record_of(fg.bootstrap(fg.fit(T, y, model, **options), n, kind=kind, seed=0, n_jobs=1))


def in_full(bootstrap):
    return replace(bootstrap, refitting=IN_FULL, _of_parameters=None, _of_figures=None, _refits=None)


@pytest.mark.parametrize(
    ("model", "kind", "options"),
    [
        ("logistic", "auto", {}),
        ("baranyi", "auto", {}),
        ("gompertz", "residual", {}),
        ("logistic", "block", {"scale": "log"}),
        ("logistic", "scaled_block", {"sigma": np.tile(np.random.default_rng(2).uniform(1, 2, len(T)), (8, 1))}),
        ("logistic", "auto", {"fixed": {"K": 1.0}}),
    ],
)
def test_every_end_is_within_two_percent_of_the_width(model, kind, options):
    quick = resampled(plate(), model, kind, **options)
    full = in_full(quick)
    assert (quick.of_parameters().ends != full.of_parameters().ends).any(axis=(1, 2)).mean() > 0.8  # were condensed
    for ends_of in (lambda b: b.of_parameters().ends, lambda b: b.of_figures().ends, lambda b: b.band(T[::16], False)):
        found, expected = ends_of(quick), ends_of(full)
        closed = np.isfinite(expected).all(axis=-1)
        np.testing.assert_array_equal(np.isfinite(found), np.isfinite(expected))
        assert (abs(found[closed] - expected[closed]) <= 0.02 * np.diff(expected[closed]) + 1e-12).all()


@pytest.mark.parametrize("kind", ["residual", "scaled_block"])
def test_a_refit_has_the_sums_of_all_its_readings(kind, monkeypatch):
    monkeypatch.setattr(resampling, "_SLACK", 1.0)
    job = resampled(plate(), kind=kind).job(np.arange(8))
    with np.errstate(all="ignore"):
        quick, full = (replace(job, condenses=each).resampler().refits(range(5, 26)) for each in (True, False))
    rows = quick.rows
    np.testing.assert_allclose(quick[rows.noise], full[rows.noise], rtol=1e-3)
    np.testing.assert_allclose(quick[rows.serial] / quick[rows.cost], full[rows.serial] / full[rows.cost], atol=1e-3)


def test_a_series_with_a_pause_keeps_all_its_readings():
    y = plate()
    y[4, 20:65] = np.nan  # over its rise
    quick = resampled(y, kind="block")
    is_same = (quick.draws(False)["K"] == in_full(quick).draws(False)["K"]).all(axis=1)
    assert is_same[4] and not is_same[0]


def test_neighbours_and_the_number_of_replicates_change_no_bit():
    y = plate()
    y[3] += np.random.default_rng(3).normal(0, 0.6, len(T))  # too noisy to be condensed
    together = resampled(y, kind="block")
    for i in range(len(y)):
        alone = replace(together.take(np.array([i])), _refits=None, settings=together.settings._replace(n=43))
        np.testing.assert_array_equal(alone.draws(False)["r"][0], together.draws(False)["r"][i, :43])
    np.testing.assert_array_equal(together.draws(False)["r"][3], in_full(together).draws(False)["r"][3])


def test_a_stored_bootstrap_refits_in_the_way_that_it_first_did():
    quick = resampled(plate(3))
    old = {name: value for name, value in quick.state().items() if name != "refitting"}
    for state, expected in ((quick.state(), quick), (old, in_full(quick))):
        found = Bootstrap.from_state(state, quick.solution)
        np.testing.assert_array_equal(found.draws(False)["K"], expected.draws(False)["K"])


def test_each_panel_is_nearly_as_long_as_its_cubics_allow():
    curves, weights, allowed = np.array([np.tanh(T - 8), np.exp(-T)]), 1 + T / 20, 1e-4

    def left_over(begin, end):
        return np.polyfit(T[begin:end], curves[:, begin:end].T, 3, w=weights[begin:end], full=True)[1].sum()

    def ends(most):
        return ends_for(
            T[None], weights[None], curves[None], np.array([len(T)]), np.array([most]), np.array([allowed])
        )[0]

    cuts = [0, *ends(12).astype(int)]
    assert cuts[-1] == len(T)
    for begin, end in pairwise(cuts):
        assert left_over(begin, end) <= allowed
        assert end == len(T) or left_over(begin, end + 1 + (end - begin) // 16) > allowed
    assert not ends(len(cuts) - 2).any()
