"""The papers' exact results, as functions of a model's parameters. Numbers may be arrays, except in `equilibria`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
lazy from scipy.integrate import quad

from .errors import InputError, one_of
from .models import ALIASES, BUILT_IN

__all__ = ["equilibria", "from_monod", "inflection", "level_under_death", "rise_time", "to_monod"]


def _power_rise(alpha: float) -> float:
    return quad(lambda u: 1 / (u * (1 - u) ** alpha), 0.1, 0.9, epsrel=1e-12)[0]


_SAME_LAW = {"cui_lawson_A": "cui_lawson", "cui_lawson_B": "logistic"}
_LN9 = np.log(9)
# For each model: the parameters needed, and the result from them.
_INFLECTION: dict[str, tuple[str, Callable[..., Any]]] = {
    "logistic": ("K", lambda K: K / 2),
    "gompertz": ("K", lambda K: K / np.e),
    "richards": ("K s", lambda K, s: K * np.exp(-np.log1p(s) / s)),
    "chapman_richards": ("K p", lambda K, p: K * (1 - 1 / np.where(p > 1, p, np.nan)) ** p),
    "cui_lawson": ("K c", lambda K, c: K / (1 + np.sqrt(1 - c))),
    "smith": ("K b", lambda K, b: K / (1 + np.sqrt(1 + b))),
    "power_logistic": ("K alpha", lambda K, alpha: K / (1 + alpha)),
}
_RISE: dict[str, tuple[str, Callable[..., Any]]] = {
    "logistic": ("r", lambda r: 2 * _LN9 / r),
    "gompertz": ("k", lambda k: np.log(np.log(0.1) / np.log(0.9)) / k),
    "richards": ("r s", lambda r, s: np.log(np.expm1(-s * np.log(0.1)) / np.expm1(-s * np.log(0.9))) / (r * s)),
    "chapman_richards": ("k p", lambda k, p: np.log(np.expm1(np.log(0.1) / p) / np.expm1(np.log(0.9) / p)) / k),
    "cui_lawson": ("r c", lambda r, c: (2 - c) * _LN9 / r),
    "smith": ("r b", lambda r, b: (2 + b) * _LN9 / r),
    "power_logistic": ("r alpha", lambda r, alpha: np.vectorize(_power_rise, otypes=[float])(alpha) / r),
}


def _checked(model: str, params: Mapping[str, Any], names: str) -> list[Any]:
    values = []
    for name in names.split():
        if name not in params:
            raise InputError(f"params[{name!r}] is missing. This needs {', '.join(names.split())}.")
        parameter = next(each for each in BUILT_IN[model].parameters if each.name == name)
        x = np.asarray(params[name], dtype=float)
        if not (parameter.allows(x) | np.isnan(x) | ((name == "c") & (x == 1))).all():
            raise InputError(f"{name} is out of range: the model needs {parameter.domain_text}.")
        values.append(x)
    return values


def _exact(results: Mapping[str, tuple[str, Callable[..., Any]]], model: str, params: Mapping[str, Any]) -> Any:
    model = one_of("model", (ALIASES | _SAME_LAW).get(model, model), results)
    names, formula = results[model]
    return formula(*_checked(model, params, names))


def inflection(model: str, params: Mapping[str, Any]) -> Any:
    """The size at which growth is fastest.

    Parameters
    ----------
    model : str
        One of logistic, gompertz, richards, chapman_richards, cui_lawson, smith and power_logistic.
    params : dict
        Its parameters by name, such as ``fits.params``.

    Returns
    -------
    float or array
        NaN if the curve has no inflection.

    Examples
    --------
    >>> float(fg.theory.inflection("logistic", {"K": 100}))
    50.0
    """
    return _exact(_INFLECTION, model, params)


def rise_time(model: str, params: Mapping[str, Any]) -> Any:
    """The time that the curve takes from 0.1 K to 0.9 K.

    Parameters
    ----------
    model : str
        One of logistic, gompertz, richards, chapman_richards, cui_lawson, smith and power_logistic.
    params : dict
        Its parameters by name, such as ``fits.params``.

    Returns
    -------
    float or array

    Examples
    --------
    >>> round(float(fg.theory.rise_time("logistic", {"r": 0.5})), 2)
    8.79
    """
    return _exact(_RISE, model, params)


def level_under_death(r: Any, K: Any, c: Any, d: Any) -> Any:
    """The size at which a Cui-Lawson population settles under a constant death rate.

    Parameters
    ----------
    r, K, c : float or array
        The parameters of its growth.
    d : float or array
        The death rate.

    Returns
    -------
    float or array
        0 if it dies out.

    Examples
    --------
    >>> float(fg.theory.level_under_death(r=1, K=100, c=0, d=0.25))
    75.0
    """
    r, K, c, d = _checked("cui_lawson_E", {"r": r, "K": K, "c": c, "d": d}, "r K c d")
    with np.errstate(all="ignore"):
        return np.where(d >= r, 0.0, K * (r - d) / (r - c * d))[()]


def from_monod(mu_max: Any, half_saturation: Any, substrate: Any, cell_yield: Any) -> dict[str, Any]:
    """Cui-Lawson's parameters from Monod kinetics.

    Parameters
    ----------
    mu_max : float or array
        The specific growth rate with substrate to spare.
    half_saturation : float or array
        The level of substrate at which the rate is half of that.
    substrate : float or array
        All the substrate, with what the first population already holds.
    cell_yield : float or array
        The size gained from a unit of substrate.

    Returns
    -------
    dict
        r, K and c.

    Examples
    --------
    >>> {name: float(x) for name, x in fg.theory.from_monod(1.0, 1.0, 3.0, 0.5).items()}
    {'r': 0.75, 'K': 1.5, 'c': 0.75}
    """
    given = [np.asarray(x, dtype=float) for x in (mu_max, half_saturation, substrate, cell_yield)]
    if any((x <= 0).any() for x in given):
        raise InputError("mu_max, half_saturation, substrate and cell_yield must all be above 0.")
    mu_max, half_saturation, substrate, cell_yield = given
    c = substrate / (half_saturation + substrate)
    return {"r": c * mu_max, "K": cell_yield * substrate, "c": c}


def to_monod(params: Mapping[str, Any]) -> dict[str, Any]:
    """What a Cui-Lawson fit says of Monod kinetics.

    Parameters
    ----------
    params : dict
        r, K and c.

    Returns
    -------
    dict
        `mu_max`, `half_saturation_ratio` (Ks over the substrate), and `saturating_size` (the paper's X'm). All are
        infinite at c = 0.

    Examples
    --------
    >>> float(fg.theory.to_monod({"r": 0.75, "K": 1.5, "c": 0.75})["mu_max"])
    1.0
    """
    r, K, c = _checked("cui_lawson", params, "r K c")
    with np.errstate(divide="ignore"):
        return {"mu_max": r / c, "half_saturation_ratio": 1 / c - 1, "saturating_size": K / c}


@dataclass(frozen=True)
class Equilibrium:
    x1: float
    x2: float
    stable: bool
    eigenvalues: tuple[complex, ...]


@dataclass(frozen=True)
class Equilibria:
    points: tuple[Equilibrium, ...]
    outcome: str


def equilibria(model: str, params: Mapping[str, Any]) -> Equilibria:
    """Where two species can settle, and which of those states is stable.

    Parameters
    ----------
    model : 'competition' or 'symbiosis'
        The law.
    params : dict
        One number for each of r1, K1, a1, r2, K2 and a2.

    Returns
    -------
    Equilibria
        Its `outcome` is in words. Its `points` are the equilibria with no negative size, each with `x1`, `x2`,
        `stable` and `eigenvalues`.

    Examples
    --------
    >>> fg.theory.equilibria("competition", dict(r1=1, K1=1, a1=0.5, r2=1, K2=1, a2=0.5)).outcome
    'coexistence'
    """
    one_of("model", model, ("competition", "symbiosis"))
    values = _checked(model, params, "r1 K1 a1 r2 K2 a2")
    if any(x.ndim or np.isnan(x) for x in values):
        raise InputError("equilibria takes one set of parameters, each a number. For Fits, give fits[i].params.")
    r1, K1, a1, r2, K2, a2 = map(float, values)
    # Both laws are x' = r x (own + effects @ x).
    if model == "competition":
        own, effects = np.array([1, 1]), -np.array([[1 / K1, a1 / K1], [a2 / K2, 1 / K2]])
        places, outcome = [(0, 0), (K1, 0), (0, K2)], _competition_outcome(K1 - a1 * K2, K2 - a2 * K1)
    else:
        own, effects = np.array([1, -1]), np.array([[-1 / K1, a1 / K2], [a2 / K1, -1 / K2]])
        places, outcome = [(0, 0), (K1, 0)], _symbiosis_outcome(a1, a2)
    if a1 * a2 != 1 and (inside := np.linalg.solve(effects, -own)).min() > 0:
        places.append((inside[0], inside[1]))

    points = []
    for x in np.array(places, dtype=float):
        eigenvalues = np.linalg.eigvals(np.array([[r1], [r2]]) * (np.diag(own + effects @ x) + x[:, None] * effects))
        stable = bool(eigenvalues.real.max() < -1e-12 * max(r1, r2))
        points.append(Equilibrium(float(x[0]), float(x[1]), stable, tuple(eigenvalues.tolist())))
    return Equilibria(tuple(points), outcome)


def _competition_outcome(first_invades: float, second_invades: float) -> str:
    if first_invades == second_invades == 0:
        return "neutral: any mixture that fills the capacity persists"
    if min(first_invades, second_invades) > 0:
        return "coexistence"
    if max(first_invades, second_invades) < 0:
        return "either species wins, depending on the start"
    return "species 1 wins" if first_invades > second_invades else "species 2 wins"


def _symbiosis_outcome(a1: float, a2: float) -> str:
    if a2 > 1:
        return "coexistence" if a1 * a2 < 1 else "unbounded growth"
    return "species 1 alone, or unbounded growth, depending on the start" if a1 * a2 > 1 else "species 1 alone"
