"""`Quantity`: the user's function, checked, and called on arrays of any shape."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
lazy import joblib

from ...errors import InputError, one_of
from ...figures.derived import figures_of
from ...figures.selection import figure_names
from ...fitting.solution import Solution
from ...series.rows import Floats
from .formula import Formula

_ELEMENTWISE = "It gets arrays, and must treat each entry by itself: use np.log, np.maximum and np.where."
_TRIAL_FACTORS = np.array([1.0, 1.01, 0.97])  # times a series' estimates, to stand for its refits


@dataclass(frozen=True)
class Quantity:
    text: str
    names: tuple[str, ...]  # of its arguments
    function: Callable[..., Any]

    @classmethod
    def of(cls, given: Callable[..., Any] | str) -> Quantity:
        if isinstance(given, str):
            formula = Formula(given)
            return cls(formula.text, tuple(formula.names), formula)
        try:
            signature = inspect.signature(given)
        except TypeError, ValueError:
            raise InputError(f"of needs a function, such as lambda K: K / 2, or a formula, not {given!r}.") from None
        needed = [
            each
            for each in signature.parameters.values()
            if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        ]
        names = tuple(each.name for each in needed)
        split = sum(each.kind is not each.KEYWORD_ONLY for each in needed)

        def in_order(*arguments: Floats) -> Any:
            return given(*arguments[:split], **dict(zip(names[split:], arguments[split:], strict=True)))

        # Some backends send their tasks by plain pickle, which cannot take a lambda.
        return cls(f"f({', '.join(names)})", names, joblib.wrap_non_picklable_objects(in_order))

    @np.errstate(all="ignore")
    def __call__(self, arguments: Sequence[Floats] | Floats) -> Floats:
        """NaN wherever an argument is. The function gets flat copies, which it may change."""
        flat = [np.array(x, float).ravel() for x in arguments]
        is_missing = np.isnan(flat).any(axis=0)
        try:
            found = np.asarray(self.function(*flat))
        except Exception as error:
            raise InputError(f"{self.text} raised {type(error).__name__}: {error}. {_ELEMENTWISE}") from error
        if found.shape != is_missing.shape or found.dtype.kind not in "fiub":
            raise InputError(
                f"{self.text} must give a real number for each entry of its arguments, but for {is_missing.size:,} it "
                f"gave {found.dtype} of shape {found.shape}. {_ELEMENTWISE}"
            )
        return np.where(is_missing, np.nan, found.astype(float)).reshape(np.shape(arguments[0]))

    def estimates(self, solution: Solution) -> Floats:
        """Its value for each series. This refuses a function that does not suit these fits."""
        params, known = solution.params, [*solution.params, *figure_names(solution.plan)]
        if not self.names:
            raise InputError(f"{self.text} must use a parameter or a growth figure, by name: {', '.join(known)}.")
        for name in self.names:
            one_of(f"in {self.text}, the name", name, known)
        arguments = np.array([params[x] if x in params else figures_of(solution).values[x] for x in self.names])
        for own in arguments.T[np.isfinite(arguments).all(axis=0)][:1]:
            self._check_elementwise(own[:, None] * _TRIAL_FACTORS)
        return self(arguments)

    def _check_elementwise(self, trial: Floats) -> None:
        """A mean or a sort would mix one series' refits with another's."""
        together, alone = self(trial), [self(column) for column in trial.T]
        if not np.allclose(together, alone, rtol=1e-9, atol=0, equal_nan=True):
            raise InputError(f"{self.text} gives an entry a value that depends on the others. {_ELEMENTWISE}")
