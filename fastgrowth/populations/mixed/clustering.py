"""Whether the deviations cluster by a grouping that the model ignores, such as plots or plates.

A model that takes such series to be independent has errors that are too small. Each column that groups them gets a
one-way analysis of variance of the deviations. Its F also estimates the design effect, by which the variance of a mean
over groups is understated (Kish, Survey Sampling, 1965).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
lazy from scipy import special

from ...doubts import Caution
from ...series.dataset import Dataset
from ...series.groups import Labels, all_columns, numbered_groups
from ...series.rows import Floats, Indices
from .conditional import Conditional, Modes
from .design import Design
from .population import PopulationModel

_BY_CHANCE = 0.01  # the chance of a false caution, shared among all the columns and parameters that are tried
_DESIGN_EFFECT = 1.5  # a smaller one changes the errors by about a fifth or less, however sure it is
_FURTHEST = 3.0  # standard deviations. A stray series counts as no more, so that it makes no cluster by itself.
_LEAST_SIZE = 2  # of the average group. A column with smaller ones is a measurement with a few ties.
_FEW_GROUPS = 5  # fewer show too little of a spread, and are better off with an effect each


class _Cluster(NamedTuple):
    p_value: float
    design_effect: float
    column: str
    groups: int
    parameter: str
    has_effects: bool  # whether a covariate of that parameter is the same throughout each group


def about_groupings(population: PopulationModel, modes: Modes, design: Design, data: Dataset) -> Iterator[Caution]:
    included = np.flatnonzero(~np.isnan(modes.point[0]))
    columns = {name: labels[included] for name, labels in (data.groups | all_columns(data)).items()}
    if modes.plot is not None and population.plots is not None:  # first, so that this is the name that plots go by
        columns = {population.plots.column: modes.plot[included]} | columns
    if not columns:
        return
    modes, design = modes.take(included), design.take(included)
    series = _Units(Conditional(population, modes, design).standardised, columns, design, np.arange(len(included)))
    levels = [series] if modes.plot is None else [series, _plots(population, series, modes.plot)]
    groups = [cluster for units in levels for cluster in units.clusters(population)]
    parts = list(_parts_of_plots(population, series))
    tried = len(groups) + len(parts)
    if population.plots is not None and (found := _beyond_chance(parts, tried)):
        yield Caution("ignored_grouping", _about_reused_labels(found, population, population.plots.column))
    elif found := _beyond_chance(groups, tried):
        yield Caution("ignored_grouping", _sentence(found, population))


def _beyond_chance(clusters: list[_Cluster], tried: int) -> list[_Cluster]:
    return [each for each in clusters if each.p_value * tried < _BY_CHANCE and each.design_effect > _DESIGN_EFFECT]


def _parts_of_plots(population: PopulationModel, series: _Units) -> Iterator[_Cluster]:
    """Plots that are numbered afresh in each treatment are taken for one, which then seems to have every treatment.
    The sign is that the parts into which another column cuts a plot differ."""
    if population.plots is None:
        return
    count, plot = len(series.of_series), series.columns[population.plots.column]
    plots = len(np.unique(plot))
    for name, labels in series.columns.items():
        part = numbered_groups({"plot": plot, "part": labels}, count)[0]
        if plots < part.max() + 1 <= count / _LEAST_SIZE:
            clusters = series.clusters_by(name, part, population, plots - 1)
            yield from (each for each in clusters if each.parameter in population.nested)


def _about_reused_labels(found: list[_Cluster], population: PopulationModel, plot: str) -> str:
    column = min(found, key=lambda each: each.p_value).column
    cure = f"nest in a column that joins {plot} and {column}"
    if column not in population.levels:
        cure = f"make {column} a covariate, or {cure}"
    return (
        f"Within one {plot}, series with the same {column} are alike, so the errors and p-values may be far too small. "
        f"If {plot} is numbered afresh for each {column}, give each a label of its own. Otherwise {cure}."
    )


def _plots(population: PopulationModel, series: _Units, plot: Indices) -> _Units:
    """With the columns that group whole plots."""
    plots, examples = population.plots, np.unique(plot, return_index=True)[1]
    assert plots is not None
    explained = population.nested_covariance_of(population.estimates) - plots.covariances
    scores = plots.deviations / np.sqrt(np.einsum("pkk->pk", explained))
    columns = {name: x[examples] for name, x in series.columns.items() if (x[examples][plot] == x).all()}
    return _Units(dict(zip(plots.parameters, scores.T, strict=True)), columns, series.design, plot)


@dataclass
class _Units:
    """Things that the model takes to be independent."""

    scores: Mapping[str, Floats]  # their deviations in standard deviations, by parameter
    columns: Labels
    design: Design  # of the series
    of_series: Indices  # the unit of each

    def clusters(self, population: PopulationModel) -> Iterator[_Cluster]:
        for column, group in self._groupings(population):
            yield from self.clusters_by(column, group, population)

    def clusters_by(
        self, column: str, group: Indices, population: PopulationModel, of_plots: int = 0
    ) -> Iterator[_Cluster]:
        """`of_plots` counts the effects that the plots' own deviations have taken out of a nested parameter."""
        is_of_groups = self.design.is_constant_within(group[self.of_series])
        for parameter, scores in self.scores.items():
            fitted = sum(is_of_groups & [term.parameter == parameter for term in population.terms])
            if test := _analysis_of_variance(scores, group, fitted + of_plots * (parameter in population.nested)):
                yield _Cluster(*test, column, int(group.max()) + 1, parameter, fitted > 1)

    def _groupings(self, population: PopulationModel) -> Iterator[tuple[str, Indices]]:
        """Each way of grouping them comes once, and not at all if the model has an effect for each of its groups."""
        count = int(self.of_series.max()) + 1
        groups = {name: numbered_groups({name: labels}, count)[0] for name, labels in self.columns.items()}
        seen = {groups[name].tobytes() for name, levels in population.levels.items() if levels and name in groups}
        for name, group in groups.items():
            is_new = name not in population.levels and group.tobytes() not in seen
            if is_new and 1 < group.max() + 1 <= count / _LEAST_SIZE:
                seen.add(group.tobytes())
                yield name, group


def _analysis_of_variance(scores: Floats, group: Indices, fitted: int) -> tuple[float, float] | None:
    """The p-value and F, if there is a test. So many `fitted` effects have been taken out of the groups' means."""
    sizes = np.bincount(group)
    between_df, within_df = len(sizes) - fitted, len(group) - len(sizes)
    if between_df < 1 or not np.isfinite(scores).all():
        return None
    scores = np.clip(scores, -_FURTHEST, _FURTHEST)
    means = np.bincount(group, scores) / sizes
    between, within = (sizes * (means - scores.mean()) ** 2).sum(), ((scores - means[group]) ** 2).sum()
    f = between / between_df / (within / within_df)
    return float(special.fdtrc(between_df, within_df, f)), float(f)


def _sentence(found: list[_Cluster], population: PopulationModel) -> str:
    """It is about the clearest, since columns that go with that one show its clusters too."""
    column = min(found, key=lambda each: (each.p_value, -each.groups)).column
    own = [each for each in found if each.column == column]
    names = list(dict.fromkeys(each.parameter for each in own))
    return (
        f"Series with the same {column} are alike in {' and '.join(names)}, which the model does not allow for, "
        f"so its errors and p-values may be far too small. Give {_cure(own, names, population)}."
    )


def _cure(clusters: list[_Cluster], names: list[str], population: PopulationModel) -> str:
    column, plots = clusters[0].column, population.plots
    nested = f"--nested {column}={','.join(dict.fromkeys([*population.nested, *names]))}"
    covariates = "--covariates " + ",".join(f"{name}={column}" for name in names)
    is_confounded = any(each.has_effects for each in clusters)  # as an effect for each group would be, with those
    if is_confounded or (plots is not None and plots.column == column):
        return nested
    if plots is not None or clusters[0].groups < _FEW_GROUPS:
        return covariates
    return f"{nested}, or {covariates} if its own levels are of interest"
