"""Independent statements of the models, in plain NumPy and SciPy, and other helpers for the tests."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

T = np.linspace(0, 24, 26)
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, sh, links, terminals or limits that Windows lacks")


def logistic(t, r, K, x0):
    return K / (1 + (K / x0 - 1) * np.exp(-r * t))


def gompertz(t, k, K, x0):
    return K * np.exp(np.log(x0 / K) * np.exp(-k * t))


def richards(t, r, K, x0, s):
    return K * np.exp(-np.log1p(np.expm1(s * np.log(K / x0)) * np.exp(-r * s * t)) / s)


def chapman_richards(t, K, k, p):
    return K * (1 - np.exp(-k * t)) ** p


def exponential(t, r, x0):
    return x0 * np.exp(r * t)


def cui_lawson(t, r, K, x0, c):
    """The root of the exact implicit solution."""

    def elapsed(z):
        return (1 - c) * np.logaddexp(0, z) - np.logaddexp(0, -z)

    z0 = np.log(x0 / (K - x0))
    roots = [
        brentq(lambda z, at=at: elapsed(z) - elapsed(z0) - r * at, -1e13, 1e13, xtol=1e-14, maxiter=999) for at in t
    ]
    return K * expit(roots)


EXACT = {
    "exponential": (exponential, {"r": 0.1, "x0": 0.1}),
    "logistic": (logistic, {"r": 0.6, "K": 1.5, "x0": 0.02}),
    "gompertz": (gompertz, {"k": 0.3, "K": 1.5, "x0": 0.02}),
    "richards": (richards, {"r": 0.5, "K": 1.5, "x0": 0.02, "s": 1.7}),
    "chapman_richards": (chapman_richards, {"K": 1.5, "k": 0.2, "p": 3.0}),
    "cui_lawson": (cui_lawson, {"r": 0.45, "K": 1.5, "x0": 0.02, "c": 0.6}),
}

BY_AGE = {
    "von_bertalanffy": lambda t, Linf, k, origin: Linf * (1 - np.exp(-k * (t - origin))),
    "schumacher": lambda t, K, b: K * np.exp(-b / t),
    "korf": lambda t, K, b, c: K * np.exp(-b * t**-c),
    "hossfeld": lambda t, K, half, c: K / (1 + (half / t) ** c),
    "weibull": lambda t, K, k, c: K * (1 - np.exp(-((k * t) ** c))),
}
BY_DIAMETER = {
    "naslund": lambda d, a, b, bh=1.3: bh + (d / (a + b * d)) ** 2,
    "curtis": lambda d, a, b, bh=1.3: bh + a * (d / (1 + d)) ** b,
    "wykoff": lambda d, a, b, bh=1.3: bh + np.exp(a + b / (d + 1)),
}


def gada(t, K, k, b2, b3):
    return K * (1 - np.exp(-k * t)) ** (b2 + b3 / np.log(K))


def noisy(model="logistic", count=None, noise=0.02, t=T, seed=0):
    """Simulated readings of the model's curve in EXACT: one series, or `count` of them."""
    function, truth = EXACT[model]
    shape = len(t) if count is None else (count, len(t))
    return function(t, **truth) + noise * np.random.default_rng(seed).normal(size=shape)


def python(*arguments, cwd=None, stdin=None, **environment):
    command, env = [sys.executable, *map(str, arguments)], os.environ | {k: str(v) for k, v in environment.items()}
    env.setdefault("PYTHONIOENCODING", "utf-8")  # on Windows a pipe gets the local code page
    return subprocess.run(command, cwd=cwd, env=env, input=stdin, capture_output=True, encoding="utf-8", timeout=300)


def command(*arguments, **options):
    return python("-m", "fastgrowth", *arguments, **options)
