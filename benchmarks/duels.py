"""Work that has one natural rival. Each duel returns the rival's name, and how many times longer the rival takes."""

import numpy as np
from scipy import sparse, stats
from scipy.optimize import brentq, curve_fit, least_squares, leastsq
from scipy.special import kl_div

import fastgrowth as fg

from . import mixed, real
from .peers import scipy_jacobian, scipy_plain
from .plain import competition, cui_lawson, cui_lawson_mortality, grid_search, logistic, richards
from .smoothers import scipy_spline
from .workloads import best_times, simulated


def _ratio(rival, ours, scale=1.0, rounds=3):
    ours()
    slow, fast = best_times(rival, ours, rounds=rounds)
    return scale * slow / fast


def _scipy_loop(model, t, y):
    starts = np.array([real.rule_of_thumb(model, t, each) for each in y])
    return scipy_jacobian(model, t, y, starts) or scipy_plain(model, t, y, starts)


def _on_each_plate(ratio_on, shrink):
    """The geometric mean."""
    plates = real.plates() if shrink == 1 else [(t, y[:4]) for t, y in real.plates()[:1]]
    return float(np.exp(np.mean(np.log([ratio_on(t, y) for t, y in plates]))))


def refits_of_wells(model, name):
    """Asking for the interval of a growth figure is what makes the bootstrap work the figures out."""

    def duel(shrink):
        def ratio_on(t, y):
            fits, n = fg.fit(t, y, model), max(999 // shrink, 39)
            return _ratio(_scipy_loop(model, t, y), lambda: fg.bootstrap(fits, n, n_jobs=1).lower[name], n, rounds=2)

        return "a curve_fit of each resample", _on_each_plate(ratio_on, shrink)

    return duel


def spline(draws):
    def duel(shrink):
        def ratio_on(t, y):
            wells = y if draws else real.stacked(y, max(40 // shrink, 1))

            def ours():
                fits = fg.fit(t, wells, "spline", n_jobs=1)
                return fg.bootstrap(fits, draws, n_jobs=1).lower["auc"] if draws else fits.derived["auc"]

            return _ratio(lambda: scipy_spline(t, y[:4]), ours, len(wells) * max(draws, 1) / 4)

        return "make_smoothing_spline" + (" of each resample" if draws else ""), _on_each_plate(ratio_on, shrink)

    return duel


def deaths(shrink):
    t, y = real.plates()[1]
    y = y[np.ptp(y, axis=1) > 0.1][: max(real.WELLS // shrink, 1)]
    sample, bounds = y[::12], (0, [np.inf, np.inf, np.inf, 0.99, np.inf, 5])

    def rival():
        for well in sample:
            start = 10 / np.ptp(t), 1.2 * well.max(), well[0], 0.3, 0.01, 0.5
            least_squares(lambda x, well=well: cui_lawson_mortality(t, *x) - well, start, bounds=bounds, max_nfev=100)

    def ours():
        return fg.fit(t, y, "cui_lawson_mortality", n_jobs=1)

    return "least_squares over odeint", _ratio(rival, ours, len(y) / len(sample), rounds=1)


def two_species(shrink):
    t = np.linspace(0, 24, 26)
    true = {"r1": 0.8, "K1": 1, "a1": 0.4, "x01": 0.02, "r2": 1, "K2": 0.7, "a2": 0.6, "x02": 0.02}
    noise = np.random.default_rng(0).normal(0, 0.005, (max(256 // shrink, 4), len(t), 2))
    y = fg.simulate("competition", t, true) + noise

    def rival():
        return [curve_fit(competition, t, each.ravel(), list(true.values())) for each in y[:4]]

    return "curve_fit over odeint, from the truth", _ratio(
        rival, lambda: fg.fit(t, y, "competition", n_jobs=1), len(y) / 4
    )


def mixed_model(shrink):
    y = mixed.stand(10_000 // shrink, np.random.default_rng(0))

    def ours():
        return fg.fit(mixed.AGES, y, "chapman_richards", random=("K", "k"), n_jobs=1).population.stderr

    rival = _scipy_loop("chapman_richards", mixed.AGES, y[:200])
    return "curve_fit of each tree alone", _ratio(rival, ours, len(y) / len(y[:200]))


def grid(shrink):
    data, steps = fg.example("platycladus"), 3000 // shrink + 1
    t, y = data.t[0] / 10, data.y[0]
    start = {"r": 1, "K": y[-1], "x0": y[0], "s": 1}
    options = {"method": "grid", "t0": 0, "starts": 1, "start": start, "max_steps": steps}
    rival = lambda: grid_search(richards, t, y, list(start.values()), steps)  # noqa: E731
    return "the same search in NumPy", _ratio(rival, lambda: fg.fit(t, y, "richards", **options), rounds=7)


def population(model, plain, in_one_call):
    """An optimizer's population of 4,096 points. odeint takes them one at a time."""

    def duel(shrink):
        t, y, _ = simulated(model, 1, 26)
        problem = fg.problem(t, y[0], model)
        points = problem.start * np.random.default_rng(0).uniform(0.5, 1, (max(4096 // shrink, 16), len(problem.names)))
        sample = points if in_one_call else points[:16]

        def rival():
            curves = plain(t, *sample.T[..., None]) if in_one_call else np.array([plain(t, *x) for x in sample])
            return ((curves - y[0]) ** 2).sum(axis=1)

        ratio = _ratio(rival, lambda: problem.cost(points), len(points) / len(sample), rounds=7)
        return "the same in NumPy" if in_one_call else "odeint at each point", ratio

    return duel


def multi_start(shrink):
    t, y, truth = simulated("richards", 10_000 // shrink, 26)
    starts = np.column_stack(list(truth.values()))[:10].repeat(8, axis=0)
    rival = scipy_jacobian(
        "richards", t, y[:10].repeat(8, axis=0), starts * np.random.default_rng(0).lognormal(0, 0.3, starts.shape)
    )
    return "curve_fit from 8 starts", _ratio(rival, lambda: fg.fit(t, y, "richards", starts=8, n_jobs=1), len(y) / 10)


def bootstrap(shrink):
    t, y, _ = simulated("logistic", 96, 97)
    fits, n = fg.fit(t, y), max(999 // shrink, 39)
    resampled = fits.predict(t) + np.random.default_rng(0).permuted(fits.residuals(), axis=1)
    rival = scipy_jacobian("logistic", t, resampled, np.column_stack(list(fits.params.values())))
    return "curve_fit refits", _ratio(rival, lambda: fg.bootstrap(fits, n, n_jobs=1), n)


def poisson_counts(shrink):
    """Least squares on the deviance residuals finds the maximum likelihood too."""
    t, true = np.arange(25.0), {"r": 0.4, "K": 60, "x0": 0.5}
    y = np.random.default_rng(0).poisson(fg.simulate("logistic", t, true), (20_000 // shrink, len(t))).astype(float)

    def residuals(logs, counts):
        mean = logistic(t, *np.exp(logs))
        return np.copysign(np.sqrt(2 * abs(kl_div(counts, mean))), mean - counts)

    def rival():
        return [leastsq(residuals, np.log(list(true.values())), (each,))[0] for each in y[:50]]

    def ours():
        return fg.fit(t, y, noise="poisson", n_jobs=1)

    assert np.allclose(np.exp(rival())[:, 0], ours().params["r"][:50], rtol=1e-3)
    return "leastsq on deviance residuals, from the truth", _ratio(rival, ours, len(y) / len(y[:50]))


def _stand(count):
    rng, ages = np.random.default_rng(0), np.linspace(4, 104, 26)
    return ages, rng.uniform(15, 35, (count, 1)) * (1 - np.exp(-0.03 * ages)) ** 1.8 + rng.normal(0, 0.3, (count, 26))


def _scipy_limits(ages, heights, start):
    """Brent's method for each end, over a search of the other two parameters. All are logarithms."""

    def misses(logs):
        K, k, p = np.exp(logs)
        return K * (1 - np.exp(-k * ages)) ** p - heights

    best, covariance, *_ = leastsq(misses, start, full_output=True)
    least, df = np.sum(misses(best) ** 2), len(ages) - 3
    threshold, reaches = least * (1 + stats.f.ppf(0.95, 1, df) / df), 5 * np.sqrt(np.diag(covariance) * least / df)

    def over_threshold(held, place):
        found = leastsq(
            lambda free: misses([*free[:place], held, *free[place:]]), np.delete(best, place), full_output=True
        )
        return np.sum(found[2]["fvec"] ** 2) - threshold

    return [
        [brentq(over_threshold, best[k], best[k] + arm, (k,), xtol=1e-4 * reach) for arm in (-reach, reach)]
        for k, reach in enumerate(reaches)
    ]


def profile_limits(shrink):
    ages, y = _stand(max(10_000 // shrink, 10))
    fits = fg.fit(ages, y, "chapman_richards")
    starts = np.log(list(fits.params.values())).T[:10]
    return "brentq over leastsq", _ratio(
        lambda: [_scipy_limits(ages, *each) for each in zip(y, starts, strict=False)],
        lambda: fg.profile(fits, n_jobs=1),
        len(y) / len(starts),
    )


def shared_against_scipy(shrink):
    ages, y = _stand(max(10_000 // shrink, 5))
    trees = np.repeat(np.arange(len(y)), 26)

    def residuals(x):
        return (x[2:, None] * (1 - np.exp(-x[0] * ages)) ** x[1] - y).ravel()

    def jacobian(x):
        base = 1 - np.exp(-x[0] * ages)
        common = [
            np.outer(x[2:], slope * base ** x[1]).ravel() for slope in (x[1] * ages * (1 - base) / base, np.log(base))
        ]
        own = sparse.csr_array((np.tile(base ** x[1], len(y)), (np.arange(y.size), trees)))
        return sparse.hstack([sparse.csr_array(np.transpose(common)), own], format="csr")

    def rival():
        return 2 * least_squares(residuals, [0.02, 1.5, *y[:, -1]], jacobian, x_scale="jac").cost

    def ours():
        return fg.fit(ages, y, "chapman_richards", shared=("k", "p"), n_jobs=1).rss.sum()

    assert ours() <= rival() * (1 + 1e-6)
    return "least_squares, sparse Jacobian", _ratio(rival, ours)


def shared_against_separate(shrink):
    ages, y = _stand(100_000 // shrink)
    separate, joint = (
        lambda each=each: fg.fit(ages, y, "chapman_richards", shared=each, n_jobs=1) for each in (None, ("k", "p"))
    )
    return "our separate fits", _ratio(separate, joint)


def users_model(built_in, own):
    def duel(shrink):
        t, y, _ = simulated(built_in, 20_000 // shrink, 26)
        return f"the built-in {built_in}", _ratio(
            *(lambda each=each: fg.fit(t, y, each, n_jobs=1) for each in (built_in, own))
        )

    return duel


REAL_DUELS = {
    f"bootstrap of a {real.ORIGIN} plate, logistic": refits_of_wells("logistic", "K"),
    "the same, with growth figures": refits_of_wells("logistic", "max_rate"),
    f"bootstrap of a {real.ORIGIN} plate, baranyi": refits_of_wells("baranyi", "K"),
    "the same, with its growth figures": refits_of_wells("baranyi", "max_rate"),
    f"cui_lawson_mortality on a {real.ORIGIN} plate": deaths,
    f"spline of a stack of 40 {real.ORIGIN} plates": spline(0),
    f"spline of a {real.ORIGIN} plate, with 999 draws": spline(999),
}
DUELS = {
    "two species with no start, 256 × 26": two_species,
    "mixed model, 10,000 trees × 10": mixed_model,
    "the 3⁴ search, 3,000 steps": grid,
    "the RSS of 4,096 points, logistic": population("logistic", logistic, in_one_call=True),
    "the RSS of 4,096 points, cui_lawson": population("cui_lawson", cui_lawson, in_one_call=False),
    "richards from 8 starts, 10,000 × 26": multi_start,
    "bootstrap, 96 × 97, 999 resamples": bootstrap,
    "Poisson counts, 20,000 × 25": poisson_counts,
    "profile limits, 10,000 × 26": profile_limits,
    "shared k and p, 10,000 × 26": shared_against_scipy,
    "shared k and p, 100,000 × 26": shared_against_separate,
    "a user's logistic curve": users_model("logistic", fg.curve(logistic)),
    "a user's logistic equation": users_model("cui_lawson_B", fg.ode(lambda t, x, r, K: r * x * (1 - x / K))),
    "a user's stiff equation": users_model(
        "cui_lawson", fg.ode(lambda t, x, r, K, c: r * x * (K - x) / (K - c * x), domains={"c": (0, 0.999)})
    ),
}
