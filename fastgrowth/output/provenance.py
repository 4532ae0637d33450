"""How a run was made, in enough detail to make it again."""

import platform
from collections.abc import Sequence
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from ..fitting.options import OPTIONS, Kind
from ..fitting.solution import Solution
from ..series.covariates import NUMBER, ByParameter, is_numeric
from ..series.dataset import Dataset
from ..series.groups import all_columns
from ..series.rows import as_floats
from ..version import __version__
from .batch import Batch
from .commands import command_line

_MOST_LISTED = 2000  # numbers of one option. More are described by their range.


def record(batch: Batch, words: Sequence[str] = ()) -> dict[str, str]:
    model = batch.fits.plan.model
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("numpy", "numba", "scipy"))
    own = f" (your own, with fingerprint {model.fingerprint})" if model.fingerprint else ""
    options = ", ".join(f"{name}={text}" for name, text in _options(batch.fits).items())
    called = (model.unlagged or model).name if model.fingerprint else repr(model.name)
    lines = {
        "Version": f"fastgrowth {__version__}, on Python {platform.python_version()} with {libraries}",
        "Command": command_line(words),
        "Model": f"{model.name}{own}: {model.law}".removesuffix(": "),
        "Fit": f"fits = fg.fit(data, {called}, {options})",
        "Intervals": None if batch.intervals is None else _intervals_call(batch),
    }
    return {name: text for name, text in lines.items() if text}


class Origin(NamedTuple):
    """Whence a table of findings came."""

    fits: Solution
    call: str

    @classmethod
    def of(cls, fits: Solution, function: str, **arguments: Any) -> Origin:
        given = ", ".join(f"{name}={_literal(value)}" for name, value in arguments.items() if value is not None)
        return cls(fits, f"fg.{function}(fits, {given})")


def _intervals_call(batch: Batch) -> str:
    if (bootstrap := batch.bootstrap) is None:
        return f"fg.profile(fits, level={batch.level!r})"
    settings = ", ".join(f"{name}={value!r}" for name, value in bootstrap.settings._asdict().items())
    is_whole = np.array_equal(bootstrap.positions, np.arange(len(bootstrap.solution)))
    return f"fg.bootstrap(fits, {settings})" + ("" if is_whole else "  # of the batch that these are part of")


def _options(fits: Solution) -> dict[str, str]:
    """The arguments of `fit`, as Python."""
    options = {}
    for name, value in fits.plan.options._asdict().items():
        if value is None or (value is False and not fits.plan.model.is_time_course):  # such as lag=False
            continue
        if OPTIONS[name].kind is Kind.LABELS:
            options[name] = (
                repr(list(value)) if value.keys() <= all_columns(fits.data).keys() else "<a label for each series>"
            )
        elif OPTIONS[name].kind is Kind.WINDOW and isinstance(value, tuple):
            options[name] = f"({', '.join(map(_literal, value))})"
        elif OPTIONS[name].kind is Kind.COVARIATES:
            options[name] = _covariates(value, fits.data)
        elif OPTIONS[name].kind is Kind.NESTING:
            options[name] = repr({fits.plan.plot_column: list(value)})
        else:
            options[name] = _literal(value)
    if fits.data.sigma is not None:
        sigma = as_floats(fits.data.sigma.values)
        even = sigma.size and (sigma == sigma.flat[0]).all()
        options["sigma"] = _literal(sigma.flat[0]) if even else _described(sigma, "reading")
    return options


def _covariates(given: ByParameter, data: Dataset) -> str:
    if not all(own.keys() <= all_columns(data).keys() for own in given.values()):
        return _literal({name: dict(own) for name, own in given.items()})
    return repr(
        {name: [key + NUMBER if is_numeric(x) else key for key, x in own.items()] for name, own in given.items()}
    )


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name!r}: {_literal(each)}' for name, each in value.items())}}}"
    if isinstance(value, np.ndarray) and value.size > _MOST_LISTED:
        return _described(value, "series")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return "None" if isinstance(value, float) and np.isnan(value) else repr(value)


def _described(values: np.ndarray, each: str) -> str:
    finite = values[np.isfinite(values)] if values.dtype.kind == "f" else values[:0]
    return f"<one for each {each}" + (f", from {finite.min():g} to {finite.max():g}>" if finite.size else ">")
