"""The growth models, a small file for each family. A family lists its models in `MODELS`."""

from __future__ import annotations

from ..errors import InputError, unknown
from . import extended, forestry, lag, power, resource, sigmoid, two_species
from .definition import Model

_FAMILIES = (sigmoid, forestry, lag, resource, power, extended, two_species)
BUILT_IN = {model.name: model for family in _FAMILIES for model in family.MODELS}
ALIASES = {"self_adaptive": "richards"}
_SPELT = {name.lower(): name for name in BUILT_IN} | ALIASES


def lookup(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model.recorded() if model.recorded else model
    if not isinstance(model, str):
        raise InputError(f"model must be a name, or a function decorated with fg.curve or fg.ode, not {model!r}.")
    if model.lower() not in _SPELT:
        raise unknown("model", model, [*BUILT_IN, *ALIASES])
    return BUILT_IN[_SPELT[model.lower()]]
