"""`PopulationModel`: what a mixed fit found out about the population, as a plain record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...doubts import Caution
from ...series.rows import Floats
from .design import Term
from .links import Link
from .plots import Plots


class Footing(NamedTuple):
    """What a fixed effect's t test stands on."""

    df: float
    widening: float  # of its error, which maximum likelihood understates


@dataclass(eq=False)
class PopulationModel:
    model: str
    links: dict[str, Link]  # of each parameter that is not fixed
    random: tuple[str, ...]
    terms: tuple[Term, ...]
    levels: dict[str, tuple[str, ...] | None]  # of each covariate, with the reference first. None for a number.
    has_power: bool
    setting: str  # the options that must be the same for one model to be a special case of another
    reference: float  # the size at which the search's sigma holds

    # In the order of likelihood.py: the terms, ln(sigma), any power, any ln(range), and the lower triangles of
    # the series' root and of any plots' root.
    estimates: Floats
    estimates_covariance: Floats
    loglik: float
    n_series: int
    n_points: int
    checksum: tuple[float, float]  # of the times and the readings, by which to tell that two fits are of the same

    status: str = "ok"
    problems: tuple[str, ...] = ()  # a sentence or two on each reason for the status
    cautions: tuple[Caution, ...] = ()
    serial_correlation: float = np.nan  # of neighbouring residuals, beyond what any serial noise explains
    has_serial: bool = False
    short_gap: float = np.nan  # under serial noise, the time between the nearest readings
    plots: Plots | None = None
    plot_shares: tuple[float, ...] = ()  # of each term's variance, if there are plots: see strata.py
    effective_plots: tuple[float, ...] = ()  # for each nested parameter: as many as there are, if all are alike

    def state(self) -> dict[str, Any]:
        """As plain data, for a pickle."""
        links = {name: (link.low, link.high) for name, link in self.links.items()}
        terms = [tuple(term) for term in self.terms]
        plots = None if self.plots is None else self.plots.state()
        return vars(self) | {"links": links, "terms": terms, "cautions": self.caution_sentences, "plots": plots}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> PopulationModel:
        links = {name: Link(*ends) for name, ends in state["links"].items()}
        terms = tuple(Term(*term) for term in state["terms"])
        cautions = tuple(Caution(name, sentence) for name, sentence in state["cautions"].items())
        plots = Plots.from_state(state.get("plots"))
        return cls(**{**state, "links": links, "terms": terms, "cautions": cautions, "plots": plots})

    @property
    def nested(self) -> tuple[str, ...]:
        """The parameters that vary between plots."""
        return () if self.plots is None else self.plots.parameters

    @property
    def is_pooled(self) -> bool:
        """Whether nothing is random, so that the series differ only by their covariates."""
        return not (self.random or self.nested)

    @property
    def kind(self) -> str:
        return "pooled fit" if self.is_pooled else "mixed model"

    @property
    def resampled(self) -> str:
        """What its bootstrap draws."""
        if self.plots is not None:
            return f"whole levels of {self.plots.column}"
        return "the readings" if self.is_pooled else "whole series"

    @property
    def caution_sentences(self) -> dict[str, str]:
        return {caution.name: caution.sentence for caution in self.cautions}

    @property
    def message(self) -> str:
        return " ".join([*(self.problems or ["Converged."]), *self.caution_sentences.values()])

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.loglik

    @property
    def fixed_covariance(self) -> Floats:
        return self.estimates_covariance[: len(self.terms), : len(self.terms)]

    @property
    def owners(self) -> np.ndarray:
        """(parameters, terms): whether a term is an effect on a parameter."""
        return np.array([[term.parameter == name for term in self.terms] for name in self.links])

    @property
    def common(self) -> list[str]:
        """The parameters that are the same in every series."""
        varying = {*self.random, *self.nested, *(term.parameter for term in self.terms if term.column)}
        return [name for name in self.links if name not in varying]

    @property
    def between_series_df(self) -> int:
        """The degrees of freedom on which the spreads are known."""
        return min(map(self.df_of, self.random), default=self.residual_df)

    @property
    def residual_df(self) -> int:
        """The degrees of freedom within series."""
        return self.n_points - self.n_series * len(self.random) - len(self.terms)

    def places_of(self, parameters: Iterable[str]) -> list[int]:
        """Among its `links`."""
        return list(map(list(self.links).index, parameters))

    def df_of(self, parameter: str) -> int:
        """A parameter that varies is known from the series, and a common one from the readings."""
        between = self.n_series - sum(term.parameter == parameter for term in self.terms)
        return max(between if parameter in self.random else max(between, self.residual_df), 1)

    def widening_of(self, parameter: str) -> float:
        """For the error of a fixed effect. Maximum likelihood divides by the number of series, where the degrees of
        freedom are due."""
        return float(np.sqrt(self.n_series / self.df_of(parameter))) if parameter in self.random else 1.0

    def plots_df_of(self, parameter: str) -> float:
        """The plots, less those that a nested parameter's terms use up."""
        assert self.plots is not None
        shares = zip(self.terms, self.plot_shares, strict=True)
        return max(len(self.plots) - sum(share for term, share in shares if term.parameter == parameter), 1.0)

    @property
    def top_df(self) -> float:
        """The degrees of freedom of the highest level, which is the one that the bootstrap draws from."""
        return min(map(self.plots_df_of, self.nested), default=self.between_series_df)

    def footing_of(self, term: Term) -> Footing:
        """That of the level at which the term has its error. If it has some at each of two, the degrees of freedom are
        Satterthwaite's (Biometrics Bulletin 2, 1946)."""
        name = term.parameter
        if self.plots is None or name not in self.nested:
            return Footing(self.df_of(name), self.widening_of(name))
        share, used_up = self.plot_shares[self.terms.index(term)], len(self.plots) - self.plots_df_of(name)
        between = max(self.effective_plots[self.nested.index(name)] - used_up, 1.0)
        within = max(self.df_of(name) - self.plots_df_of(name), 1.0)
        inflation = share * (1 + used_up / between) + (1 - share) * self.widening_of(name) ** 2
        return Footing(1 / (share**2 / between + (1 - share) ** 2 / within), float(np.sqrt(inflation)))

    # These take the estimates, or a row of them for each of many draws.

    def power_of(self, estimates: Floats) -> Floats:
        return estimates[..., len(self.terms) + 1] if self.has_power else np.zeros(estimates.shape[:-1])

    def sigma_of(self, estimates: Floats) -> Floats:
        """The noise at size 1."""
        return np.exp(estimates[..., len(self.terms)]) / self.reference ** self.power_of(estimates)

    def range_of(self, estimates: Floats) -> Floats:
        """The time over which the noise's correlation falls by a factor of e. It is 0 for independent noise."""
        place = len(self.terms) + 1 + self.has_power
        return np.exp(estimates[..., place]) if self.has_serial else np.zeros(estimates.shape[:-1])

    def root_of(self, estimates: Floats) -> Floats:
        of_plots = len(self.nested) * (len(self.nested) + 1) // 2
        return _last_triangle(estimates[..., : estimates.shape[-1] - of_plots], len(self.random))

    def nested_root_of(self, estimates: Floats) -> Floats:
        return _last_triangle(estimates, len(self.nested))

    def nested_covariance_of(self, estimates: Floats) -> Floats:
        root = self.nested_root_of(estimates)
        return np.einsum("...ik,...jk->...ij", root, root)

    def covariance_of(self, estimates: Floats) -> Floats:
        root = self.root_of(estimates)
        return np.einsum("...ik,...jk->...ij", root, root)

    def deviation_root(self) -> Floats:
        """(parameters, random): the root, with a row of zeros for each parameter that is common to all series.
        If all are, it has one column of zeros, since a list of no columns would lose its height."""
        if not self.random:
            return np.zeros((len(self.links), 1))
        root = np.zeros((len(self.links), len(self.random)))
        root[self.places_of(self.random)] = self.root_of(self.estimates)
        return root


def _last_triangle(estimates: Floats, count: int) -> Floats:
    rows, columns = np.tril_indices(count)
    root = np.zeros((*estimates.shape[:-1], count, count))
    root[..., rows, columns] = estimates[..., estimates.shape[-1] - len(rows) :]
    return root
