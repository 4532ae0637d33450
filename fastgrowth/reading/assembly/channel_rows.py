"""Tables in which a column of labels names the channel of each row. Channels must never mix in a series."""

import math

from ..cells import names
from ..request import Request
from ..roles.assign import Roles
from ..roles.channels import chosen_channels
from ..roles.columns import Columns
from .readings import Readings

_CHANNEL_HEADINGS = ("channel", "wavelength", "read", "measure")
_LOOSE_HEADINGS = ("label", "content", "group", "variable", "parameter", "signal", "filter")  # or they head samples
_TOO_MANY_CHANNELS = 30  # so many names are those of samples


def heads_channels(heading: str) -> bool:
    return names.folded(heading).startswith(_CHANNEL_HEADINGS)


def channels_left_out(columns: Columns, roles: Roles) -> list[int]:
    """Columns that name channels, and are not among the labels that the caller gave."""
    if columns.request.by is None:
        return []
    headed = [k for k, heading in columns.label.items() if heads_channels(heading)]
    titles = {k: columns.cells(k).unique() for k in headed if k not in roles.keys + roles.values}
    return [k for k, each in titles.items() if len(each) < _TOO_MANY_CHANNELS and any(map(names.is_channel, each))]


def rows_of_one_channel(readings: Readings, keys: list[str], request: Request) -> Readings:
    """Where one of these keys names channels, only the rows of one."""
    for name in keys:
        if not (readings.wide or heads_channels(name) or names.folded(name) in _LOOSE_HEADINGS):
            continue
        titles = readings.keys[name].unique(maintain_order=True).head(_TOO_MANY_CHANNELS).to_list()
        if 1 < len(titles) < _TOO_MANY_CHANNELS and _are_channels(name, titles, request):
            readings = readings.rows(readings.keys[name].is_in(chosen_channels(titles, request)).to_numpy())
            if readings.wide and readings.keys[name].n_unique() == 1:
                del readings.keys[name]
    return readings


def _are_channels(heading: str, titles: list[str], request: Request) -> bool:
    if heads_channels(heading):
        return any(map(names.is_channel, titles)) or (names.folded(heading) == "channel" and bool(request.channel))
    return any(names.distance_from_od600(title) < math.inf and not title.isdigit() for title in titles)
