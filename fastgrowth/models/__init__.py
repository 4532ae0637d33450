"""The growth models, a small file for each family. A family lists its models in `MODELS`."""

import copyreg
from typing import Any

from ..errors import InputError, unknown
from ..pickling import public
from . import extended, fishery, forestry, height_diameter, lag, power, resource, sigmoid, two_species
from .custom.stored import model_from, state_of
from .definition import Model
from .lagging import SUFFIX, with_lag
from .spline import SPLINE

_FAMILIES = (sigmoid, forestry, fishery, height_diameter, lag, resource, power, extended, two_species)
BUILT_IN = {model.name: model for family in _FAMILIES for model in family.MODELS}
ALIASES = {"self_adaptive": "richards"}
NAMED = BUILT_IN | {SPLINE.name: SPLINE}  # the laws, and what follows none
_SPELT = {name.lower(): name for name in NAMED} | ALIASES


def lookup(model: str | Model) -> Model:
    """The model that a caller means, ready to compile."""
    if isinstance(model, Model):
        return model.recorded() if model.recorded else model
    if callable(model):
        name = getattr(model, "__name__", "f").replace("<lambda>", "f")
        raise InputError(
            f"a plain function is not yet a model. Give fg.curve({name}) if it returns the size at a time, or "
            f"fg.ode({name}) if it returns the rate of growth. In a file, put @fg.curve or @fg.ode above it."
        )
    if not isinstance(model, str):
        raise InputError(f"model must be a name, or a function decorated with fg.curve or fg.ode, not {model!r}.")
    if model.lower().endswith(SUFFIX):
        return with_lag(lookup(model[: -len(SUFFIX)]))
    if model.lower() not in _SPELT:
        raise unknown("model", model, [*NAMED, *ALIASES])
    return NAMED[_SPELT[model.lower()]]


def lookup_law(model: str | Model, purpose: str) -> Model:
    """For a purpose that needs parameters."""
    found = lookup(model)
    if found == SPLINE:
        raise InputError(f"the spline has no parameters, so it cannot {purpose}. Choose a law, such as logistic.")
    return found


@public
def _stored_model(state: str | dict[str, Any]) -> Model:
    """What a pickle calls to get its model back: a built-in one by its name, and a user's from its formula."""
    return lookup(state) if isinstance(state, str) else model_from(state)


def _reduce(model: Model) -> tuple[Any, ...]:
    return _stored_model, (state_of(lookup(model)) if model.fingerprint else model.name,)


copyreg.pickle(Model, _reduce)
