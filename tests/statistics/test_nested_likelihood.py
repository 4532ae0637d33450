"""Series in plots, against two exact likelihoods: a linear model's closed form, and dense quadrature."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import fastgrowth as fg
from fastgrowth.api.face import record_of

T = np.arange(5.0)
SIZES = [1, 2, 3, 3, 4, 4, 5, 5, 6, 3, 4, 5, 2, 6]
PLOT = np.repeat(np.arange(len(SIZES)), SIZES)
ARM = PLOT % 2  # varies between plots
DOSE = np.random.default_rng(1).normal(size=len(PLOT)) + 0.3 * ARM  # and this within them too
LINE = np.stack([T, np.ones(len(T))], axis=1)  # ln y = r t + ln x0
NAMES = ["r", "x0"]


def table_of(t, y, **columns):
    rows = {"id": np.arange(len(y))} | columns
    frame = pl.DataFrame({name: np.repeat(x, len(t)) for name, x in rows.items()})
    return fg.read(frame.with_columns(t=np.tile(t, len(y)), y=y.ravel()), time="t", value="y", by="id")


def cultures(random=True):
    """Series differ within a plot only if the model has `random` parameters."""
    rng = np.random.default_rng(0)
    of_plots, own = (rng.normal(size=(n, 2)) @ [[0.06, 0.1], [0, 0.25]] for n in (len(SIZES), len(PLOT)))
    parameters = np.stack([0.8 + 0.1 * ARM, 0.2 * DOSE], axis=1) + of_plots[PLOT] + 0.6 * own * bool(random)
    return np.exp(parameters @ LINE.T + rng.normal(0, 0.05, (len(PLOT), len(T))))


class Linear:
    """Exponential growth on a log scale is a linear mixed model, so all its readings are one multivariate normal."""

    def __init__(self, random, nested, plot=PLOT, arm=ARM, dose=DOSE):
        self.random, self.nested, self.same_plot = random, nested, plot[:, None] == plot
        zero, one = 0 * dose, 1 + 0 * dose
        self.design = np.stack([[one, arm, zero, zero], [zero, zero, one, dose]]).transpose(2, 0, 1).reshape(-1, 4)
        self.line = np.kron(np.eye(len(plot)), LINE)

    def covariance(self, x):
        """Of all the series' parameters. `x` has four fixed effects, ln sigma, and the two roots."""
        entries, found = iter(x[5:]), 0.0
        for names, shared in ((self.random, np.eye(len(self.same_plot))), (self.nested, self.same_plot)):
            root = np.zeros((2, 2))
            for i, j in zip(*np.tril_indices(len(names)), strict=True):
                root[NAMES.index(names[i]), j] = next(entries)
            found = found + np.kron(shared, root @ root.T)
        return found

    def of_readings(self, x):
        return self.line @ self.covariance(x) @ self.line.T + np.exp(2 * x[4]) * np.eye(len(self.line))

    def loglik(self, x, y):
        logs = np.log(y).ravel()
        z = np.linalg.solve(root := np.linalg.cholesky(self.of_readings(x)), logs - self.line @ self.design @ x[:4])
        return -0.5 * (z @ z + len(z) * np.log(2 * np.pi)) - np.log(np.diag(root)).sum() - logs.sum()

    def parameters(self, x, y, of_fixed):
        """Each series' best linear unbiased prediction, and its standard error: (series, 2)."""
        prior = self.covariance(x)
        gain = np.linalg.solve(self.of_readings(x), self.line @ prior).T
        mean = self.design @ x[:4] + gain @ (np.log(y).ravel() - self.line @ self.design @ x[:4])
        follows = self.design - gain @ self.line @ self.design
        variance = np.diag(prior - gain @ self.line @ prior + follows @ of_fixed @ follows.T)
        return mean.reshape(-1, 2), np.sqrt(variance).reshape(-1, 2)


def loglik_of(random, nested, y):
    """The plots are independent, and small matrices are quick."""
    parts = [
        (Linear(random, nested, PLOT[own], ARM[own], DOSE[own]), y[own]) for own in np.unique(PLOT)[:, None] == PLOT
    ]
    return lambda x: sum(plot.loglik(x, own) for plot, own in parts)


def fit_cultures(random, nested):
    data = table_of(T, cultures(random), plot=PLOT, arm=ARM, dose=DOSE)
    options = {"random": random, "nested": {"plot": nested}, "covariates": {"r": "arm", "x0": "dose:number"}}
    return fg.fit(data, "exponential", scale="log", **options)


def on_links(fits):
    values, errors = fits.params, fits.stderr
    return np.stack([values["r"], np.log(values["x0"])], 1), np.stack([errors["r"], errors["x0"] / values["x0"]], 1)


MODELS = [(["r", "x0"], ["x0"]), (["r", "x0"], ["x0", "r"]), (["x0"], ["r"]), ([], ["r", "x0"])]


@pytest.mark.parametrize(("random", "nested"), MODELS)
def test_a_linear_model_has_its_exact_maximum_and_errors(random, nested):
    fits, exact, y = fit_cultures(random, nested), Linear(random, nested), cultures(random)
    population, loglik = record_of(fits.population), loglik_of(random, nested, y)
    x, steps = population.estimates, 0.02 * np.linalg.cholesky(population.estimates_covariance).T
    assert population.status == "ok"
    assert population.loglik == pytest.approx(loglik(x), abs=1e-6)

    # Along these steps, the exact log-likelihood should be level and have a curvature of minus the identity.
    slopes = [(loglik(x + a) - loglik(x - a)) / 0.04 for a in steps]
    assert_allclose(slopes, 0, atol=0.02)
    for i, j in zip(*np.tril_indices(len(x)), strict=True):
        corners = [a * b * loglik(x + a * steps[i] + b * steps[j]) for a in (1, -1) for b in (1, -1)]
        assert -sum(corners) / 0.04**2 == pytest.approx(float(i == j), abs=0.02)

    found, expected = on_links(fits), exact.parameters(x, y, population.fixed_covariance)
    assert_allclose(found[0], expected[0], atol=1e-6)
    assert_allclose(found[1], expected[1], rtol=1e-4)


def test_new_series_learn_from_a_known_plot_and_from_each_other():
    random, nested = MODELS[1]
    fits = fit_cultures(random, nested)
    population = record_of(fits.population)
    plot, arm, dose = np.array([3, 99, 99, 0, 3]), np.array([1, 0, 0, 0, 1]), np.linspace(-1, 1, 5)
    y = 1.2 * cultures()[5:10]
    new = fits.new_series(T, y, covariates={"plot": plot, "arm": arm, "dose": dose})

    exact = Linear(random, nested, *(np.concatenate(pair) for pair in ((PLOT, plot), (ARM, arm), (DOSE, dose))))
    expected = exact.parameters(population.estimates, np.vstack([cultures(), y]), population.fixed_covariance)
    assert_allclose(on_links(new)[0], expected[0][-5:], atol=1e-6)
    assert_allclose(on_links(new)[1], expected[1][-5:], rtol=1e-4)


AGES = np.array([15.0, 30, 50, 80])


def by_quadrature(x, heights, plot):
    """`x` has ln K, ln k, ln p, ln sigma, the trees' spread of K and the plots' spread of k."""
    z = np.linspace(-6, 6, 401)
    weights = stats.norm.logpdf(z) + np.log(z[1] - z[0])
    K, k = np.exp(x[0] + x[4] * z)[:, None, None], np.exp(x[1] + x[5] * z[::2])[:, None]
    residuals = (heights[:, None, None] - K * (1 - np.exp(-k * AGES)) ** np.exp(x[2])) / np.exp(x[3])
    of_readings = -(0.5 * residuals**2 + x[3] + 0.5 * np.log(2 * np.pi)).sum(axis=-1)
    of_trees = special.logsumexp(of_readings + weights[:, None], axis=1)
    return sum(special.logsumexp(of_trees[plot == each].sum(axis=0) + weights[::2] + np.log(2)) for each in set(plot))


def test_a_small_stand_has_the_maximum_that_dense_quadrature_finds():
    rng, plot = np.random.default_rng(0), np.repeat(np.arange(6), [1, 2, 3, 3, 2, 3])
    K, k = rng.lognormal(3.4, 0.15, (len(plot), 1)), rng.lognormal(-3.6, 0.25, (6, 1))[plot]
    heights = K * (1 - np.exp(-k * AGES)) ** 1.6 + rng.normal(0, 0.6, (len(plot), len(AGES)))
    fits = fg.fit(table_of(AGES, heights, plot=plot), "chapman_richards", random="K", nested={"plot": "k"})
    population = record_of(fits.population)
    x, steps = population.estimates, 0.1 * np.linalg.cholesky(population.estimates_covariance).T

    top = by_quadrature(x, heights, plot)
    assert population.loglik == pytest.approx(top, abs=0.02)
    ahead, behind = (np.array([by_quadrature(x + side * a, heights, plot) for a in steps]) for side in (1, -1))
    assert_allclose((ahead - behind) / 0.2, 0, atol=0.03)
    assert_allclose((2 * top - ahead - behind) / 0.1**2, 1, atol=0.05)
