"""`fastgrowth.example`."""

import numpy as np

from ..data import CREDITS, path_of, short_name
from ..errors import one_of
from ..series.dataset import Dataset, replaced
from ..series.rows import Rows
lazy from ..reading.read import read

_SIMULATED = {"plate": "map", "stand": None, "trial": None, "screen": "screen_map"}  # each with its plate map


def example(name: str) -> Dataset:
    """A small data set to try things on.

    The files themselves go by names such as ``example:plate``, in `read` and in the command. The maps are
    ``example:map`` and ``example:screen_map``.

    Parameters
    ----------
    name : str
        'plate', 'stand', 'trial' or 'screen', which are simulated, or one of the published tables 'yeast', 'us_census'
        and 'platycladus'.

    Returns
    -------
    Dataset
        The first of its `notes` says where it comes from.

    Examples
    --------
    >>> list(fg.example("plate").groups)
    ['well', 'strain', 'dose']
    """
    name = one_of("example", short_name(name), CREDITS)
    data = _as_read(name) if name in _SIMULATED else _published(name)
    return replaced(data, notes=[CREDITS[name], *data.notes])


def _as_read(name: str) -> Dataset:
    layout = _SIMULATED[name]
    return read(path_of(name), layout=layout and path_of(layout))


def _published(name: str) -> Dataset:
    header, *lines = path_of(name).read_text(encoding="utf-8").splitlines()
    time, *measures = header.split(",")
    t, *y = np.loadtxt(lines, delimiter=",", unpack=True)
    return Dataset(
        Rows(t[None], len(y)),
        Rows(np.array(y), len(y)),
        ids=measures,
        time_name=time,
        value_name=measures[0] if len(y) == 1 else "size",
        source=path_of(name).name,
    )
