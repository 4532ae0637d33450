"""`Population`: what a mixed fit found out about all its series together."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..intervals.population import compared, population_table
from ..output import tables
from ..output.population import of_population
from ..pickling import FORMAT, check_format, public
from ..populations.mixed.population import PopulationModel
from ..series.rows import Floats
from ..summary import Summary
from .face import Face, record_of
from .findings import Findings


@public
class Population(Face[PopulationModel]):
    """The population behind the series of a mixed fit, as `Fits.population` gives it. Print it for the whole table.

    A positive parameter of a series is exp(fixed + b), where its deviation b is normal. docs/mixed.md has the rest.

    Attributes
    ----------
    fixed, stderr : dict
        The fixed effects and their errors: 'K' is ln K, and 'K:site=2' is that level's difference from the first.
    random : tuple of str
        The parameters that vary between series.
    covariance : array
        Of the deviations, in the order of `random`.
    sigma, power : float
        A reading's noise is ``sigma * size ** power``. The power is 0 for even noise.
    serial : float
        The noise's correlation between readings one unit of time apart. It is 0 without ``serial=True``.
    loglik, aic : float
        The log-likelihood by Laplace's approximation, and Akaike's criterion, for which lower is better.
    n_series, n_points : int
        How many series took part, and with how many readings.
    status, message : str
        'ok', 'at_limit', 'not_identified' or 'not_converged'; and the reasons, followed by any cautions.
    cautions : dict
        A sentence on each caution that applies, by name.

    Examples
    --------
    >>> rng, ages = np.random.default_rng(0), np.arange(10, 101, 10)
    >>> trees = {"K": rng.lognormal(3.4, 0.2, 40), "k": 0.03, "p": 1.5}
    >>> heights = fg.simulate("chapman_richards", ages, trees) + rng.normal(0, 0.3, (40, 10))
    >>> population = fg.fit(ages, heights, "chapman_richards", random="K").population
    >>> population.status, round(population.fixed["K"], 1), round(population.sigma, 1)
    ('ok', 3.4, 0.3)
    """

    def __init__(self, record: PopulationModel, level: float = 0.95, draws: Floats | None = None) -> None:
        self._record, self._level, self._draws = record, level, draws
        self.fixed = {term.name: float(x) for term, x in zip(record.terms, record.estimates, strict=False)}
        self.random, self.covariance = record.random, record.covariance_of(record.estimates)
        self.sigma, self.power = float(record.sigma_of(record.estimates)), float(record.power_of(record.estimates))
        self.serial = math.exp(-1 / record.range_of(record.estimates)) if record.has_serial else 0.0
        self.loglik, self.aic, self.n_series, self.n_points = (
            record.loglik,
            record.aic,
            record.n_series,
            record.n_points,
        )
        self.status, self.message, self.cautions = record.status, record.message, record.caution_sentences

    @cached_property
    def _table(self) -> Summary:
        return population_table(self._record, self._level, self._draws)

    def _by_name(self, column: str, kinds: tuple[str, ...]) -> dict[str, float]:
        rows = zip(self._table.groups["kind"], self._table.groups["name"], self._table.columns[column], strict=True)
        return {name: float(value) for kind, name, value in rows if kind in kinds}

    @property
    def stderr(self) -> dict[str, float]:
        """The standard error of each fixed effect."""
        return self._by_name("stderr", ("fixed",))

    @property
    def p_value(self) -> dict[str, float]:
        """Of the t test that each effect of a covariate is zero. An intercept has no such test, and so has NaN."""
        return self._by_name("p_value", ("fixed",))

    @property
    def lower(self) -> dict[str, float]:
        """The lower end of each interval: of the fixed effects, and of 'sd(K)', 'sd(K|plot)', 'sigma' and the like."""
        return self._by_name("lower", ("fixed", "spread", "correlation", "noise"))

    @property
    def upper(self) -> dict[str, float]:
        """The upper end of each interval, by the names of `lower`."""
        return self._by_name("upper", ("fixed", "spread", "correlation", "noise"))

    @property
    def sd(self) -> dict[str, float]:
        """The spread of each random parameter between series. For a positive one, 0.2 is about 20%."""
        return dict(zip(self.random, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def nested_sd(self) -> dict[str, float]:
        """The spread of each nested parameter between plots, on the scale of `sd`."""
        variances = np.diag(self._record.nested_covariance_of(self._record.estimates))
        return dict(zip(self._record.nested, np.sqrt(variances).tolist(), strict=True))

    @property
    def correlation(self) -> Floats:
        """The correlations of the deviations, in the order of `random`."""
        spreads = np.sqrt(np.diag(self.covariance))
        with np.errstate(all="ignore"):
            return np.clip(self.covariance / np.outer(spreads, spreads), -1, 1)

    def compare(self, other: Population) -> Findings:
        """Which of two mixed models the same readings support.

        Parameters
        ----------
        other : Population
            That of another fit, with another law, other random or nested parameters, covariates or noise.

        Returns
        -------
        Findings
            A row for each, with `loglik`, `aic` and `delta_aic`. If one model is a special case of the other, the
            larger has the `p_value` of the likelihood-ratio test.

        Examples
        --------
        >>> rng, ages = np.random.default_rng(0), np.arange(10, 101, 10)
        >>> trees = {"K": rng.lognormal(3.4, 0.2, 40), "k": rng.lognormal(-3.5, 0.2, 40), "p": 1.5}
        >>> heights = fg.simulate("chapman_richards", ages, trees) + rng.normal(0, 0.3, (40, 10))
        >>> one, two = (fg.fit(ages, heights, "chapman_richards", random=names) for names in ("K", ["K", "k"]))
        >>> bool(one.population.compare(two.population).p_value[1] < 0.001)
        True
        """
        if not isinstance(other, Population):
            raise InputError(f"other must be the population of a mixed fit, not {type(other).__name__}.")
        return Findings(compared(self._record, record_of(other)))

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "population": self._record.state(), "level": self._level, "draws": self._draws}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = check_format(state)
        Population.__init__(self, PopulationModel.from_state(state["population"]), state["level"], state["draws"])

    def _columns(self, derived: bool) -> tables.Columns:
        rows = len(self._table)
        verdict = {"status": np.full(rows, self.status, dtype=object), "message": np.full(rows, "", dtype=object)}
        verdict["message"][0] = self.message
        columns = dict(self._table.columns)
        later = {"df": columns.pop("df")}
        return {**self._table.groups, **columns, **verdict, **later}

    def __repr__(self) -> str:
        return of_population(self._record, self._table, self._level, self._draws)
