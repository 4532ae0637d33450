"""`Solution`: the record of a fit, which joint fits, inference and output read. `Fits` is its public face."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ..errors import InputError
from ..series.dataset import Dataset, subset
from ..series.rows import Floats, Indices, Selection
from ..series.workers import Parallelism
from ..summary import Summary
from . import verdict
from .estimates import Estimates
from .planning import Plan

_AGE = re.compile(r"(?<![a-z])(?:age|alter|edad|years?|jahre?)(?![a-z])|年|龄", re.IGNORECASE)


def aicc(rss: np.ndarray, n: np.ndarray, free: np.ndarray) -> Floats:
    """Akaike's criterion, corrected for few readings (Hurvich and Tsai, Biometrika 76, 1989)."""
    k = free + 1  # the noise is estimated too
    with np.errstate(all="ignore"):
        return np.where(n > k + 1, n * np.log(rss / n) + 2 * k + 2 * k * (k + 1) / (n - k - 1), np.nan)


def aicc_of_counts(deviance: Floats, n: np.ndarray, free: Floats, dispersion: Floats | float = 1.0) -> Floats:
    """The same from the Poisson likelihood, less a term that all models share. With a dispersion over 1 it is QAICc
    (Burnham and Anderson, Model Selection and Multimodel Inference, 2002, section 2.5)."""
    k = free + (np.asarray(dispersion) > 1)
    with np.errstate(all="ignore"):
        return np.where(n > k + 1, deviance / dispersion + 2 * k + 2 * k * (k + 1) / (n - k - 1), np.nan)


@dataclass(eq=False)
class Solution:
    """Every column has an entry for each series. Those that are not in `estimates` are worked out on first use."""

    kind: ClassVar[str] = "separate"  # names the class in a pickle
    why_not_compared: ClassVar[str] = ""  # if its AICc cannot be set against that of another model

    data: Dataset
    plan: Plan
    estimates: Estimates
    parallelism: Parallelism  # for what is worked out later
    _memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.data)

    def take(self, which: Indices) -> Self:
        """Some of the series."""
        return replace(
            self, data=subset(self.data, which), plan=self.plan.select(which), estimates=self.estimates.take(which)
        )

    def once[Found](self, work: Callable[[Self], Found]) -> Found:
        """`work(self)`, done on the first call and remembered. This is how a floor above keeps what it derives."""
        if work not in self._memo:
            self._memo[work] = work(self)
        return self._memo[work]

    def state(self) -> dict[str, Any]:
        """The record as plain data, for a pickle."""
        return {
            "kind": self.kind,
            "data": self.data,
            "plan": self.plan.state(),
            "estimates": dict(vars(self.estimates)),
            "parallelism": tuple(self.parallelism),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Solution:
        data, estimates = state["data"], Estimates.from_columns(state["estimates"])
        return Solution(data, Plan.from_state(state["plan"], data), estimates, Parallelism(*state["parallelism"]))

    @property
    def model(self) -> str:
        return self.plan.model.name

    @property
    def follows_law(self) -> bool:
        """Whether the curves are those of a growth law, with parameters. A spline's are not."""
        return True

    @property
    def is_separate(self) -> bool:
        """Whether a law was fitted to each series by itself, so that any one can be fitted again alone."""
        return self.kind == Solution.kind

    @property
    def species(self) -> int:
        return self.plan.readings.species

    @property
    def ids(self) -> np.ndarray:
        return self.data.ids

    @property
    def is_by_age(self) -> bool:
        """Whether these are trees or animals, which have no medium, no inoculum and no doubling time worth asking."""
        data = self.data
        return self.plan.model.is_law_of_age or data.time_unit == "year" or bool(_AGE.search(data.time_name))

    @property
    def params(self) -> dict[str, Floats]:
        return dict(zip(self.plan.parameterization.names, self.estimates.params, strict=True))

    @property
    def stderr(self) -> dict[str, Floats]:
        return dict(zip(self.plan.parameterization.names, self.estimates.stderr, strict=True))

    @property
    def rss(self) -> Floats:
        return self.estimates.rss

    @property
    def t0(self) -> Floats:
        return self.estimates.origin

    @property
    def baseline_levels(self) -> Floats:
        """What each curve stands on, whether it was given or fitted: (series, species)."""
        fitted = self.estimates.params[len(self.plan.model.parameters) :]
        return (np.nan_to_num(fitted) if self.plan.parameterization.baseline else self.estimates.subtracted).T

    @property
    def times_fitted(self) -> tuple[Floats, Floats]:
        """The times of the first and the last reading that was used. NaN where there is none."""
        first = np.where(self.n_points > 0, self.estimates.first, np.nan)
        return first, first + self.estimates.span

    @cached_property
    def n_points(self) -> Indices:
        return self.estimates.points.astype(np.int64)

    @cached_property
    def n_set_aside(self) -> Indices:
        return self.estimates.set_aside.astype(np.int64)

    @cached_property
    def n_censored(self) -> Indices:
        """How many of `n_points` are known only to lie beyond a detection limit."""
        if self.plan.stand_ins is None or self.data.limits is None:
            return np.zeros(len(self), np.int64)
        series = zip(self.data.t, self.data.limits, *self.times_fitted, strict=True)
        counts = (np.isfinite(limits[(t >= first) & (t <= last)]).sum() for t, limits, first, last in series)
        return np.fromiter(counts, np.int64, len(self))

    def pooled(self, values: np.ndarray) -> np.ndarray:
        """For each series, the sum of a value over all the series whose noise is estimated with its own."""
        return values

    @cached_property
    def r2(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.estimates.tss > 0, 1 - self.rss / self.estimates.tss, np.nan)

    @cached_property
    def aicc(self) -> Floats:
        if self.plan.loss != "squared":
            return np.full(len(self), np.nan)
        criterion = aicc_of_counts if self.plan.readings.counts else aicc
        return criterion(self.rss, self.n_points - self.n_censored, self.n_free)

    @cached_property
    def dispersion(self) -> Floats:
        """The variance of a count over its mean. Rounding hides the way to the solver's units and back."""
        return np.round(self.estimates.noise**2, 12) if self.plan.readings.counts else np.full(len(self), np.nan)

    @cached_property
    def loss_scale(self) -> Floats:
        scaled = self.estimates.loss_scale
        with np.errstate(all="ignore"):
            return np.where((scaled > 0) & ~np.isnan(self.rss), scaled / self.estimates.gain, np.nan)

    @property
    def is_free(self) -> dict[str, np.ndarray]:
        """For each parameter, whether each series has fitted it."""
        return {name: np.broadcast_to(~self.plan.is_fixed(name), len(self)) for name in self.params}

    @property
    def n_free(self) -> Floats:
        """How many parameters each series has fitted."""
        return np.sum(list(self.is_free.values()), axis=0, dtype=float)

    @property
    def residual_df(self) -> Floats:
        """The degrees of freedom on which each series' noise is known."""
        return self.n_points - self.n_censored - self.n_free

    @property
    def interval_df(self) -> Floats:
        """Those of Student's t in each series' intervals. With the noise known, that is the normal distribution."""
        return np.full(len(self), np.inf) if self.plan.options.absolute_sigma else self.residual_df

    @property
    def may_be_negative(self) -> bool:
        """Whether a curve can go under zero."""
        return self.plan.parameterization.baseline or self.plan.model.may_be_negative

    @property
    def errors_are_factors(self) -> bool:
        """Whether a curve is uncertain by a factor either way, and not by an amount."""
        return self.plan.readings.log_scale or self.plan.readings.counts

    def noise_at(self, sizes: Floats, which: Selection = slice(None)) -> Floats:
        """The standard deviation of a reading of unit sigma, at a row of sizes for each series, or for some."""
        return self.estimates.noise[which, None]

    def is_undetermined(self, name: str) -> np.ndarray:
        """Whether the data of each series leave this parameter open."""
        bits = np.nan_to_num(self.estimates.undetermined).astype(np.int64)
        return (bits >> self.plan.parameterization.names.index(name)) & 1 > 0

    @property
    def codes(self) -> Indices:
        """Each series' finding in full, as verdict.py encodes it."""
        return self.estimates.verdict.astype(np.int64)

    @cached_property
    def status(self) -> np.ndarray:
        return np.array(verdict.STATUS_OF, dtype=object)[self.codes % verdict.POOR_SHAPE]

    @cached_property
    def poor_shape(self) -> np.ndarray:
        return self.codes & verdict.POOR_SHAPE > 0

    @cached_property
    def message(self) -> np.ndarray:
        """A sentence or two on each series. Series with the same finding share one string."""
        messages, cause = self._findings(), " or ".join(self._causes_to_set_aside())
        if self.data.blanks is not None:
            messages[self.data.blanks & (self.status == "no_growth")] = self._about_blanks
        for count in np.unique(self.n_set_aside[self.n_set_aside > 0]):
            messages[self.n_set_aside == count] += f" Set aside {count} reading(s) {cause}."
        for count in np.unique(self.n_censored[self.n_censored > 0]):
            messages[self.n_censored == count] += f" {count} reading(s) beyond a detection limit were fitted as such."
        if self.plan.options.window is not None:
            messages[self.status == "too_few_points"] += " Only the readings inside the window count: widen --window."
        return messages

    @property
    def sets_aside(self) -> bool:
        """Whether a fit like this can leave readings out."""
        return bool(self._causes_to_set_aside())

    # What only series that were fitted together can answer. populations/ has the answers.

    def fitted_population(self) -> Any:
        """A mixed model's `PopulationModel`."""
        raise InputError("population needs a mixed model. Give fit random= or covariates=.")

    @property
    def deviations(self) -> dict[str, Floats]:
        """Each series' most probable deviation from its population, by random parameter."""
        raise InputError("deviations needs a mixed model. Give fit random=.")

    @property
    def sharing(self) -> Summary:
        """The test of shared parameters against separate fits."""
        raise InputError("sharing needs a fit with shared parameters. Give fit shared=.")

    def new_series(self, t: Any, y: Any, group: Any, baseline: Any, covariates: Any) -> tuple[Solution, bool]:
        """The record of further series, fitted with what these have in common, and whether there is a single one."""
        raise InputError("new_series needs series that were fitted together. Give fit random= or shared=.")

    def check_can_differ(self, name: str, by: str) -> None:
        """Refuse a contrast of a parameter that the fit has made the same in all the groups of the column `by`."""

    def dependence_caveat(self, members: Indices) -> str:
        """Why these series are not independent replicates, if the fit knows of a reason."""
        return ""

    def contrast_caveat(self, by: str) -> str:
        """How the fit itself biases a contrast between the groups of the column `by`, if it does."""
        return ""

    def _causes_to_set_aside(self) -> list[str]:
        causes = {"at or under zero": self.plan.readings.log_scale, "with no sigma": self.data.sigma is not None}
        return [text for text, applies in causes.items() if applies]

    @property
    def _about_blanks(self) -> str:
        """The message of a blank whose status is no_growth."""
        return verdict.STILL_BLANK

    def _findings(self) -> np.ndarray:
        # As complex numbers, pairs sort far faster than the rows of an array do.
        findings, which = np.unique(self.codes + 1j * self.estimates.undetermined, return_inverse=True)
        parameterization, of_counts = self.plan.parameterization, self.plan.readings.counts
        texts = [verdict.message(parameterization, int(each.real), int(each.imag), of_counts) for each in findings]
        return np.array(texts, dtype=object)[which]
