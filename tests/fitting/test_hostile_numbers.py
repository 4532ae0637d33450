"""Seeded properties: nothing crashes, `ok` can be believed, and neighbours change nothing."""

import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fastgrowth as fg
from fastgrowth.kernels.cpu import WIDTH
from fastgrowth.models import BUILT_IN

SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
ODD = [np.nan, np.nan, np.inf, -np.inf, 0.0, -1.0, 1e-300, 1e300]


@st.composite
def batches(draw, species=1, counts=(0, 1, WIDTH - 1, WIDTH, WIDTH + 1)):
    rng, times, readings = np.random.default_rng(draw(st.integers(0, 2**32))), [], []
    for _ in range(draw(st.sampled_from(counts))):
        n = rng.choice([0, 1, 2, 3, 4, 5, 9, 20, 20, 33, 33])
        t = [np.linspace(0, 24, n), rng.uniform(0, 24, n), 4.0 * rng.integers(0, 7, n)][rng.integers(3)]
        curve = 1 / (1 + np.exp(rng.lognormal(-0.5, 1, species) * (rng.uniform(-5, 30, species) - t[:, None]) / 9) ** 9)
        y = (curve + rng.choice([0, 0.01, 0.01, 1]) * rng.normal(size=curve.shape)) * 10.0 ** rng.choice(
            [0, 0, 0, -140, 140, rng.uniform(-300, 300)]
        )
        t = t * 10.0 ** rng.choice([0] * 6 + [-9, 9, rng.uniform(-300, 300)]) + rng.choice([0] * 6 + [-5, 1e9])
        for x in (t, y.ravel()):
            x[rng.random(x.size) < rng.choice([0, 0, 0, 0.1])] = rng.choice(ODD)
        times.append(t)
        readings.append(y if species > 1 else y[:, 0])
    return (times, readings) if times else (np.zeros(3), np.zeros((0, 3, species)[: 2 + (species > 1)]))


def check(t, y, model, **options):
    sigma = {"sigma": [1 + np.arange(len(row)) % 3 for row in y]} if options.pop("weighted", False) and len(y) else {}
    fits = fg.fit(t, y, model, **options, **sigma)
    assert len(fits) == len(fits.to_polars()) == len(y)
    for i, fit in enumerate(fits):
        seen = np.isfinite(y[i]) & ~np.isnan(t[i]).reshape(-1, *[1] * (y[i].ndim - 1))
        if seen.any() and abs(y[i][seen]).max() > 1e160 and not options:
            assert fit.status == "invalid_data"
        if fit.status == "ok":
            assert np.isfinite([*fit.params.values(), *fit.stderr.values()]).all()
            floor = 1e-12 * fit.rss / (1 - fit.r2) if fit.r2 < 1 else np.inf
            assert np.nansum(fit.residuals() ** 2) == pytest.approx(fit.rss, rel=1e-3, abs=floor)
            if not options:
                assert np.nansum((fit.predict(t[i]) - y[i])[seen] ** 2) == pytest.approx(fit.rss, rel=1e-3, abs=floor)
    if len(y) > 1:
        apart = fg.fit(t[::-2], y[::-2], model, **options, **{name: x[::-2] for name, x in sigma.items()})
        assert apart.to_polars().drop("id").equals(fits.to_polars().drop("id")[::-2])
    return fits


@pytest.mark.parametrize("model", BUILT_IN)
@pytest.mark.slow
def test_every_model(model):
    slow = BUILT_IN[model].always_doubtful

    @settings(SEEDED, max_examples=2 if slow else 10)
    @given(batches(BUILT_IN[model].species, (WIDTH + 1,)) if slow else batches())
    def holds(batch):
        check(*batch, model, **({"starts": 1} if slow else {}))

    holds()


@pytest.mark.wheel
@pytest.mark.parametrize(
    "options",
    [
        {"method": "grid", "max_steps": 200},
        {"method": "scipy", "starts": 1, "max_steps": 30},
        {"scale": "log", "baseline": "min"},
        {"loss": "soft_l1"},
        {"loss": "cauchy", "scale": "log", "weighted": True},
        {"weighted": True, "t0": -3, "min_growth": 0.5},
        {"baseline": "fit", "starts": 3},
        {"fixed": {"x0": 0.01}, "bounds": {"r": (0.1, 1)}, "start": {"K": 1e200}},
    ],
    ids=lambda options: " ".join(options),
)
@settings(SEEDED, max_examples=8)
@given(batch=batches())
def test_options(options, batch):
    check(*batch, "logistic", **options)


@pytest.mark.parametrize("kind", ["residual", "wild", "case", "block"])
@settings(SEEDED, max_examples=6)
@given(batch=batches(), method=st.sampled_from(["studentized", "percentile", "bca"]))
def test_bootstrap_options(kind, batch, method):
    fits = fg.fit(*batch)
    intervals = fg.bootstrap(fits, 39, kind, method=method)
    for name in intervals.lower:
        assert not (intervals.lower[name] > intervals.upper[name]).any()
    assert not np.isnan(intervals.lower["K"][~np.isnan(fits.params["K"])]).any()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        assert intervals.band([0, 9], prediction=True)[0].shape == fits.predict([0, 9]).shape


@settings(SEEDED, max_examples=12)
@given(batch=batches())
def test_the_spline(batch):
    t, y = batch
    fits = fg.fit(t, y, "spline")
    table = fits.to_polars(derived=True)
    assert len(table) == len(y)
    assert np.isfinite(fits.rss[fits.status == "ok"]).all()
    assert not (fits.derived["max_size"] <= 0).any()
    intervals = fg.bootstrap(fits, 39)
    assert not any((intervals.lower[name] > intervals.upper[name]).any() for name in intervals.lower)
    if len(y) > 1:
        apart = fg.fit(t[::-2], y[::-2], "spline").to_polars(derived=True)
        assert apart.drop("id").equals(table.drop("id")[::-2])


@pytest.mark.parametrize("model", ["logistic", "baranyi", "spline"])
@settings(SEEDED, max_examples=8)
@given(batch=batches())
def test_every_caution_is_in_the_message(model, batch):
    fits = fg.fit(*batch, model)
    cautioned = np.any(list(fits.cautions.values()), axis=0)
    assert cautioned.shape == (len(fits),)
    assert not (fits.message[cautioned] == "Converged.").any()
    assert "nan" not in " ".join([*fits.message, str(fits.advice)]).split()


@settings(SEEDED, max_examples=8)
@given(batch=batches())
def test_a_mixed_model_refuses_or_owns_up(batch):
    try:
        fits = fg.fit(*batch, random="K", max_steps=30)
    except fg.InputError as refusal:
        assert "series" in str(refusal)
        return
    assert len(fits.to_polars()) == len(batch[1])
    if fits.population.status == "ok":
        assert np.isfinite([fits.population.loglik, *fits.population.stderr.values()]).all()
