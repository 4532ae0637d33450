"""Other fitters. Each takes a model's name, times, readings and starts, and returns a function that fits them all."""

import contextlib
import functools
import warnings

import joblib
import numpy as np
from scipy.optimize import curve_fit

from . import tiny_solver
from .plain import JACOBIANS, PLAIN


def _rows(t, y):
    return t if isinstance(t, list) else [t] * len(y)


def _end_to_end(t, y):
    """All the times, all the readings, and where each series begins."""
    return np.concatenate(_rows(t, y)), np.concatenate(list(y)), np.cumsum([0, *map(len, y)])


def _curve_fits(model, t, y, starts, jacobian):
    found = np.full(starts.shape, np.nan)
    with warnings.catch_warnings(action="ignore"):
        for i, times in enumerate(_rows(t, y)):
            with contextlib.suppress(RuntimeError):
                found[i] = curve_fit(PLAIN[model], times, y[i], starts[i], jac=jacobian)[0]
    return found


def scipy_plain(model, t, y, starts):
    return lambda: _curve_fits(model, t, y, starts, None)


def scipy_jacobian(model, t, y, starts):
    return model in JACOBIANS and (lambda: _curve_fits(model, t, y, starts, JACOBIANS[model]))


def scipy_joblib(model, t, y, starts):
    pieces = np.array_split(np.arange(len(y)), 4 * joblib.cpu_count())
    calls = [joblib.delayed(_curve_fits)(model, t, y[piece], starts[piece], JACOBIANS.get(model)) for piece in pieces]
    return lambda: np.concatenate(joblib.Parallel(-1)(calls))


def lmfit_model(model, t, y, starts):
    import lmfit

    fitter = lmfit.Model(PLAIN[model])

    def run():
        found = np.full(starts.shape, np.nan)
        for i, times in enumerate(_rows(t, y)):
            with contextlib.suppress(ValueError, ArithmeticError, TypeError), warnings.catch_warnings(action="ignore"):
                result = fitter.fit(y[i], t=times, **dict(zip(fitter.param_names, starts[i], strict=True)))
                found[i] = [result.best_values[name] for name in fitter.param_names]
        return found

    return run


@functools.cache
def _jax_solver(model):
    import jax
    import optimistix

    jax.config.update("jax_enable_x64", True)

    def residuals(x, data):
        (r, K, x0, *shape), (t, y) = x, data
        if not shape:
            return K / (1 + (K / x0 - 1) * jax.numpy.exp(-r * t)) - y
        return K * (1 + ((K / x0) ** shape[0] - 1) * jax.numpy.exp(-r * shape[0] * t)) ** (-1 / shape[0]) - y

    def one(t, y, start):
        solver = optimistix.LevenbergMarquardt(rtol=1e-6, atol=1e-6)
        return optimistix.least_squares(residuals, solver, start, (t, y), max_steps=64, throw=False).value

    return jax.jit(jax.vmap(one, (None, 0, 0)))


def jax_optimistix(model, t, y, starts):
    """vmap needs series of one length."""
    return model in JACOBIANS and not isinstance(t, list) and (lambda: np.asarray(_jax_solver(model)(t, y, starts)))


def scalar_numba(model, t, y, starts):
    from .scalar import fit_all

    if model not in JACOBIANS:
        return None
    joined = _end_to_end(t, y)
    return lambda: fit_all(*joined, starts)


def ceres_tiny_solver(model, t, y, starts):
    if model not in tiny_solver.LAWS or not tiny_solver.library():
        return None
    joined = _end_to_end(t, y)
    return lambda: tiny_solver.fit_all(model, *joined, starts)


# Each with the most readings that it is timed on, to keep the suite short.
PEERS = {
    "curve_fit with a Jacobian": (scipy_jacobian, 6_000),
    "curve_fit": (scipy_plain, 6_000),
    "lmfit": (lmfit_model, 1_500),
    "JAX optimistix": (jax_optimistix, 30_000),
    "scalar Numba": (scalar_numba, 1_000_000),
    "Ceres TinySolver": (ceres_tiny_solver, 2_000_000),
}
