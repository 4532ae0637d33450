"""Seeded draws of parameters across each model's domain, for curves that do their growing between times 0 and 24."""

import numpy as np

from ..errors import InputError
from ..fitting.simulation import simulate
from ..models import BUILT_IN
from ..models.definition import Model
from ..series.rows import Floats


def simulated(model: Model, count: int, seed: int) -> tuple[Floats, Floats]:
    """25 readings a series, with noise of 2% of its greatest size."""
    if model.fingerprint:
        raise InputError(
            f"there are no simulated series for your model {model.name}. Give data, perhaps from simulate."
        )
    t = np.linspace(0, 24, 25)
    curves = simulate(model, t, draw_parameters(model.name, count, seed))
    return t, curves + 0.02 * curves.max(axis=1, keepdims=True) * np.random.default_rng([seed, 1]).normal(
        size=curves.shape
    )


def draw_parameters(model: str, count: int, seed: int = 0) -> dict[str, Floats]:
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> Floats:
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    K, r = between(1e-3, 1e6), between(0.3, 1.2)
    p = {"r": r, "k": r / 2, "K": K, "x0": K * between(1e-3, 0.2), "s": between(0.05, 20), "p": between(0.5, 30)}
    p |= {
        "c": 1 - between(0.005, 1),
        "b": between(0.05, 300),
        "alpha": between(0.15, 8),
        "lag": rng.uniform(0, 9, count),
    }
    p |= {"g": rng.uniform(0, 2.5, count), "period": np.full(count, 12.0)}
    names = BUILT_IN[model].parameter_names
    if "period" in names:
        p["r"] = 2 * r
    p["d"] = r * (rng.uniform(0.1, 1.6, count) / 24 ** p["g"] if "g" in names else rng.uniform(0.05, 0.6, count))
    p |= {
        "exponential": {"r": between(0.01, 0.4) * rng.choice([-1, 1], count)},
        "cui_lawson_C": {"r": r / 4},
        "cui_lawson_G": {"g": p["g"] / 15},
        "richards": {"r": r / np.minimum(p["s"], 1) ** 0.8},
        "smith": {"r": r * (1 + p["b"] / 3)},
    }.get(model, {})
    p |= _by_age(model, p, np.random.default_rng([seed, 2]))
    p |= {"r1": r, "K1": K, "x01": K * between(0.01, 0.1), "r2": between(0.3, 1.2), "K2": K * between(0.3, 3)}
    p["x02"] = p["K2"] * between(0.01, 0.1)
    if model == "symbiosis":
        p["a2"] = between(1.3, 4)
        p["a1"] = rng.uniform(0.05, 0.8, count) / p["a2"]
    else:
        p["a1"], p["a2"] = between(0.2, 1.6) * K / p["K2"], between(0.2, 1.6) * p["K2"] / K
    return {name: p[name] for name in names}


def _by_age(model: str, drawn: dict[str, Floats], rng: np.random.Generator) -> dict[str, Floats]:
    """The laws of size against age or diameter give letters such as b and c meanings of their own."""
    age, c = rng.uniform(3, 12, len(drawn["K"])), rng.uniform(0.8, 4, len(drawn["K"]))
    bh = np.full_like(age, 1.3)
    return {
        "von_bertalanffy": {"Linf": drawn["K"], "k": 1 / age, "origin": -c},
        "schumacher": {"b": age},
        "korf": {"b": age**c, "c": c},
        "hossfeld": {"half": age, "c": c},
        "weibull": {"k": 1 / age, "c": c},
        "chapman_richards_gada": {"K": 4 * age, "b2": 1 - c / 2, "b3": 4 * c},
        "naslund": {"a": c / 2, "b": 1 / np.sqrt(4 * age), "bh": bh},
        "curtis": {"a": 4 * age, "b": 3 * c, "bh": bh},
        "wykoff": {"a": np.log(4 * age), "b": -3 * c, "bh": bh},
    }.get(model, {})
