"""`fastgrowth.compare`, and the `Comparison` that it returns."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

lazy from matplotlib.figure import Figure

from ..errors import InputError, unknown
from ..experiments.model_choice import ModelChoice, check_has_aicc, check_loss, choose
from ..fitting.options import OPTIONS, FitOptions, Kind
from ..fitting.planning import as_fitted
from ..models import lookup
from ..models.definition import Model
from ..output import tables
from ..pickling import FORMAT, check_format, public
from ..series.arrays import gather
from ..series.dataset import Dataset, LabelTypes
from ..series.rows import Floats
from .face import Face, record_of
from .fits import Fit, Fits, fitted
from .fitting import solve
from .kinds import kind_for, solution_from
from .signature import check_names
lazy from ..output.plots import plot_comparison

_BY_PARAMETER = [name for name, option in OPTIONS.items() if option.kind in (Kind.VALUES, Kind.RANGES)]
_BASELINES = {"baseline", "baseline1", "baseline2"}


def compare(
    t: Any, y: Any = None, models: Sequence[str | Model] | None = None, **options: Unpack[FitOptions]
) -> Comparison:
    """Fit several models to the same series, and say which each series supports, by AICc.

    Call it as ``compare(data, models)``, as ``compare(t, y, models)``, or on a list of fits that are already made.

    Parameters
    ----------
    t, y : Dataset or arrays
        As for `fit`. Or `t` is a list of `Fits`, and nothing else is given.
    models : list of str or Model
        Two or more.
    **options : optional
        Those of `fit`. One that names a parameter applies to the models that have it.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> fg.compare(fg.example("yeast"), ["logistic", "gompertz"]).winner.tolist()
    ['logistic']
    """
    if isinstance(t, list | tuple) and t and all(isinstance(each, Fits | Fit) for each in t):
        if y is not None or models is not None or options:
            raise InputError("fits that are already made take no other argument. Give the data to fit them afresh.")
        return Comparison(choose([record_of(each) for each in t]), isinstance(t[0], Fit))
    if isinstance(t, Dataset) and models is None:
        y, models = None, y
    check_names("compare", options)
    chosen = _models(models, options)
    data, single = gather(t, y, chosen[0].species)
    return Comparison(choose([solve(data, None, model, _options_for(model, options))[0] for model in chosen]), single)


def _models(models: Any, options: Mapping[str, Any]) -> list[Model]:
    if isinstance(models, str) or not isinstance(models, Sequence) or len(models) < 2:
        raise InputError(f"models must list two or more, such as logistic and richards, not {models!r}.")
    check_loss(options.get("loss", "squared"))
    chosen = [as_fitted(lookup(model), options) for model in models]
    for model in chosen:
        check_has_aicc(kind_for(model).record)
    if len({model.species for model in chosen}) > 1:
        raise InputError("the models have different numbers of species, so cannot fit the same data.")
    names = _BASELINES.union(*(model.parameter_names for model in chosen))
    for name in {name for argument in _BY_PARAMETER for name in options.get(argument) or ()} - names:
        raise unknown("parameter", name, sorted(names))
    return chosen


def _options_for(model: Model, options: Mapping[str, Any]) -> dict[str, Any]:
    def own(given: Mapping[str, Any]) -> dict[str, Any]:
        return {name: x for name, x in given.items() if name in model.parameter_names or name in _BASELINES}

    return {name: own(x) if name in _BY_PARAMETER and isinstance(x, Mapping) else x for name, x in options.items()}


@public
class Comparison(Face[ModelChoice]):
    """Several models' fits of the same series, as `compare` returns them. For one series, all hold single values.

    Attributes
    ----------
    models : tuple of str
        Their names, in the order given.

    Examples
    --------
    >>> comparison = fg.compare(fg.example("yeast"), ["logistic", "gompertz"])
    >>> comparison.summary["logistic"]["wins"]
    1
    """

    def __init__(self, choice: ModelChoice, single: bool) -> None:
        self._record, self._single, self.models = choice, single, choice.models

    def __getstate__(self) -> dict[str, Any]:
        solutions = {name: each.state() for name, each in self._record.solutions.items()}
        return {"format": FORMAT, "single": self._single, "solutions": solutions}

    def __setstate__(self, state: dict[str, Any]) -> None:
        solutions = {name: solution_from(each) for name, each in check_format(state)["solutions"].items()}
        Comparison.__init__(self, ModelChoice.among(solutions), state["single"])

    def _by_model(self, values: Floats) -> dict[str, Any]:
        return dict(zip(self.models, values[:, 0].tolist() if self._single else values, strict=True))

    @property
    def aicc(self) -> dict[str, Any]:
        """Each model's AICc. Lower is better."""
        return self._by_model(self._record.aicc)

    @property
    def weights(self) -> dict[str, Any]:
        """Each model's Akaike weight: its share of the support, from 0 to 1."""
        return self._by_model(self._record.weights)

    @property
    def fits(self) -> dict[str, Any]:
        """Each model's `Fits`."""
        return {name: fitted(each, self._single) for name, each in self._record.solutions.items()}

    @property
    def winner(self) -> Any:
        """The name of each series' best model, or '' where no model has an AICc."""
        return self._record.winners[0] if self._single else self._record.winners

    @property
    def summary(self) -> dict[str, dict[str, float]]:
        """For each model: its wins, its mean weight over the series that have a winner, and how many have an AICc."""
        return self._record.tally

    def plot(self) -> Figure:
        """A picture of the models side by side, each with its residuals and its weight.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fg.compare(fg.example("yeast"), ["logistic", "gompertz"]).plot().savefig("models.png")
        """
        return plot_comparison(self._record)

    def _columns(self, derived: bool) -> tables.Columns:
        return tables.choice_columns(self._record, derived)

    def _label_types(self) -> LabelTypes:
        return tables.row_types(next(iter(self._record.solutions.values())).data)

    def __repr__(self) -> str:
        return tables.of_choice(self._record)
