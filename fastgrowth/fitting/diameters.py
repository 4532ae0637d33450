"""What a law of height against diameter makes of data and options that were meant for a time course."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..models.catalogue import REQUESTS
from ..models.definition import Model
from ..series.dataset import Dataset, replaced

_OF_TIME_COURSES = ("lag", "t0", "baseline", "min_growth", "serial", *(request.option for request in REQUESTS))
_UNNAMED = {"time": "diameter", "size": "height"}  # what arrays are called, and what they are here


def check_suits(model: Model, options: Mapping[str, Any]) -> None:
    if model.is_time_course:
        return
    for name in _OF_TIME_COURSES:
        if options.get(name) is not None and options[name] is not False:
            raise refusal(model, f"{name} (--{name.replace('_', '-')})")
    if isinstance(options.get("window"), str):
        raise refusal(model, f"window={options['window']!r}", "Give the least and the greatest diameter instead.")


def refusal(model: Model, what: str, cure: str = "Leave it out.") -> InputError:
    return InputError(
        f"{what} does not apply to {model.name}, a law of height against diameter in which each reading is another "
        f"tree. {cure}"
    )


def as_called(model: Model, data: Dataset) -> Dataset:
    """The data, with their names and the reader's notes in the model's words."""
    if model.is_time_course:
        return data
    if data.time_unit:
        raise refusal(
            model, f"a unit of time ({data.time_unit})", "Name the column of diameters with diameter= (--diameter)."
        )
    return replaced(
        data,
        time_name=_UNNAMED.get(data.time_name, data.time_name),
        value_name=_UNNAMED.get(data.value_name, data.value_name),
        notes=[model.against.worded(note) for note in data.notes],
    )
