"""New series for a joint fit that is already made: their data, their groups, and the options that hold for them."""

from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..fitting.checks import finite_per_series
from ..fitting.planning import Plan, is_per_series
from ..models.catalogue import REQUESTS
from ..series.arrays import gather, with_sigma
from ..series.dataset import Dataset, replaced
from ..series.groups import Labels, grouping_columns, has_columns, places_among
from ..series.rows import Indices

_NO_GROUP = -1


def new_data(t: Any, y: Any, like: Dataset, species: int) -> tuple[Dataset, bool]:
    """The new series, weighted if those of the fit were, and whether the caller gave a single one."""
    if not isinstance(t, Dataset) and np.isscalar(t):
        t, y = [t], [y]
    data, single = gather(t, y, species)
    if like.sigma is None:
        return replaced(data, sigma=None), single
    if data.sigma is None:  # a new reading is taken to be as good as a typical one
        data = with_sigma(data, np.nanmedian(like.sigma.values), species)
    return data, single


def common_plan(plan: Plan, data: Dataset, baseline: Any) -> Plan:
    """The options that held for all the series hold for new ones too."""
    if baseline is None and is_per_series(plan.baseline):
        raise InputError("the fit had a baseline for each series, so give the new ones theirs as baseline=.")
    # A figure that each series had its own size or age for stays, with none, so that its reason can say so.
    unasked = [each for each in REQUESTS if is_per_series(getattr(plan.options, each.option))]
    common = without_single_series(plan).but(**{each.option: each.left_blank(len(data)) for each in unasked})
    if baseline is None:
        return common
    return common.but(baseline=finite_per_series("baseline", baseline, data))


def without_single_series(plan: Plan) -> Plan:
    return plan.but(**{name: _common_part(value) for name, value in plan.options._asdict().items()})


def _common_part(option: Any) -> Any:
    """A checked option without what it says of single series."""
    if isinstance(option, dict):
        parts = {name: _common_part(each) for name, each in option.items()}
        return {name: each for name, each in parts.items() if each is not None} or None
    if isinstance(option, tuple) and is_per_series(option):  # a pair of bounds
        return tuple(np.array(np.nan) if is_per_series(end) else end for end in option)
    return None if is_per_series(option) else option


def group_numbers(labels: Labels, data: Dataset, given: Any) -> Indices:
    """Of each new series, among the groups with these `labels`. The data's own columns will do for `given`."""
    names = _joined(labels) or [""]
    if given is None and labels and has_columns(data, labels):
        own = grouping_columns(data, list(labels))
        places = places_among(labels, own, len(data), _NO_GROUP)
        if strangers := sorted(np.array(_joined(own))[places == _NO_GROUP].tolist()):
            raise unknown("group", strangers[0], names)
        return places
    return _named_groups(names, given, len(data))


def _named_groups(names: list[str], given: Any, count: int) -> Indices:
    if given is None and len(names) > 1:
        raise InputError(f"the parameters are shared within groups, so say which with group=, such as {names[0]!r}.")
    wanted = np.asarray(names[0] if given is None else given).astype(str)
    if wanted.shape not in ((), (count,)):
        raise InputError(f"group must be one label, or one for each of the {count} new series.")
    places, asked = {name: k for k, name in enumerate(names)}, set(wanted.ravel().tolist())
    if strangers := sorted(asked - places.keys()):
        raise unknown("group", strangers[0], names)
    if twice := [name for k, name in enumerate(names) if name in asked and places[name] != k]:
        raise InputError(
            f"{twice[0]!r} names several groups, as their labels have a / in them. Leave out group=, and read the new "
            "series with those columns."
        )
    return np.array([places[name] for name in np.broadcast_to(wanted, count)], np.int64)


def _joined(columns: Labels) -> list[str]:
    return ["/".join(labels) for labels in zip(*columns.values(), strict=True)]
