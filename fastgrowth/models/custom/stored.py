"""A user's model as plain data, for a pickle."""

from collections.abc import Mapping
from typing import Any

from ..definition import Model
from ..lagging import with_lag
from ..parameters import Axis, Parameter, Unit
from .formula import Formula
from .guess import FirstGuess
from .law import Law

_PLAIN_FIELDS = ("name", "law", "species", "absolute_time", "can_fall", "further_starts", "fingerprint")


def state_of(model: Model) -> dict[str, Any]:
    if model.unlagged:
        return state_of(model.unlagged) | {"lagged": True}
    guess, law = model.guess, getattr(model.curve or model.flow, "__self__", None)
    assert isinstance(guess, FirstGuess) and isinstance(law, Law)
    return {name: getattr(model, name) for name in _PLAIN_FIELDS} | {
        "parameters": [vars(each) | {"unit": each.unit.name, "axis": each.axis.name} for each in model.parameters],
        "formula": vars(law.formula),
        "first_sizes": law.first_sizes,
        "guessed": guess.guessed,
        "guess": vars(guess.formula),
    }


def model_from(state: Mapping[str, Any]) -> Model:
    parameters = tuple(_parameter_from(each) for each in state["parameters"])
    names = tuple(each.name for each in parameters)
    law = Law(Formula(**state["formula"]), state["first_sizes"])
    model = Model(
        parameters=parameters,
        guess=FirstGuess(names, state["guessed"], Formula(**state["guess"]), state["absolute_time"], parameters),
        **law.as_fields(),
        **{name: state[name] for name in _PLAIN_FIELDS},
    )
    return with_lag(model) if state.get("lagged") else model


def _parameter_from(state: dict[str, Any]) -> Parameter:
    fields: dict[str, Any] = state | {"unit": Unit[state["unit"]], "axis": Axis[state["axis"]]}
    return Parameter(**fields)
