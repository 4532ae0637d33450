"""How a run was made, in enough detail to make it again."""

from __future__ import annotations

import platform
from importlib import metadata
from typing import Any

import numpy as np

from .. import __version__
from ..api.fits import Fits
from ..series.rows import as_floats
from .batch import Batch

_MOST_LISTED = 2000


def record(batch: Batch, command: str | None) -> dict[str, str]:
    fits, intervals, model = batch.fits, batch.intervals, batch.fits._plan.parameterization.model
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "numba", "scipy"))
    own = f" (your own, with fingerprint {model.fingerprint})" * bool(model.fingerprint)
    options = ", ".join(f"{name}={text}" for name, text in _options(fits).items())
    lines = {
        "Version": f"fastgrowth {__version__}, on Python {platform.python_version()} with {libraries}",
        "Command": command or "",
        "Model": f"{model.name}{own}: {model.law}".removesuffix(": "),
        "Fit": f"fits = fg.fit(data, {model.name if model.fingerprint else repr(model.name)}, {options})",
    }
    if intervals is not None:
        names = ("n", "kind", "level", "seed", "method")
        settings = ", ".join(f"{name}={getattr(intervals, name)!r}" for name in names)
        is_part = not np.array_equal(intervals._places, np.arange(len(fits)))
        lines["Intervals"] = f"fg.bootstrap(fits, {settings})" + "  # of the batch that these are part of" * is_part
    return {name: text for name, text in lines.items() if text}


def _options(fits: Fits) -> dict[str, str]:
    """The arguments of `fit`, as Python."""
    plan, rows, wishes = fits._plan, fits._rows, fits._plan.wishes
    baseline = "fit" if plan.parameterization.baseline else plan.baseline
    options = {
        "method": repr(plan.method),
        "starts": repr(plan.starts or "auto"),
        "seed": repr(plan.seed),
        "max_steps": repr(plan.max_steps),
        "scale": repr("log" if plan.readings.log_scale else "linear"),
        "loss": repr(plan.loss),
        "baseline": repr(baseline) if isinstance(baseline, str | None) else _literal(baseline),
    }
    for name, row in (("t0", rows.t0), ("min_growth", rows.min_growth)):
        if row in wishes:
            options[name] = _literal(wishes[row])
    if fits._member_of:
        options["shared"] = repr([plan.parameterization.names[k] for k in plan.shared])
        if labels := fits._member_of[0].labels:
            options["within"] = (
                repr(list(labels)) if labels.keys() <= fits.data.groups.keys() else "<a label for each series>"
            )
    by_name: dict[str, list[str]] = {"start": [], "fixed": [], "bounds": []}
    for name, start, floor, ceiling in zip(
        plan.parameterization.names, rows.start, rows.lower_bound, rows.upper_bound, strict=True
    ):
        if start in wishes:
            by_name["start"].append(f"{name!r}: {_literal(wishes[start])}")
        if floor in wishes:
            low, high = wishes[floor], wishes[ceiling]
            if np.array_equal(low, high, equal_nan=True) and not np.isnan(low).all():
                by_name["fixed"].append(f"{name!r}: {_literal(low)}")
            else:
                by_name["bounds"].append(f"{name!r}: ({_literal(low)}, {_literal(high)})")
    options |= {argument: f"{{{', '.join(items)}}}" for argument, items in by_name.items() if items}
    if fits.data.sigma is not None:
        sigma = as_floats(fits.data.sigma.values)
        even = sigma.size and (sigma == sigma.flat[0]).all()
        options["sigma"] = _literal(sigma.flat[0]) if even else _described(sigma, "reading")
    return options


def _literal(values: Any) -> str:
    if np.size(values) > _MOST_LISTED:
        return _described(values, "series")
    if np.ndim(values):
        return f"[{', '.join(map(_literal, values))}]"
    return "None" if np.isnan(values) else repr(float(values))


def _described(values: np.ndarray, each: str) -> str:
    finite = values[np.isfinite(values)]
    return f"<one for each {each}" + (f", from {finite.min():g} to {finite.max():g}>" if finite.size else ">")
