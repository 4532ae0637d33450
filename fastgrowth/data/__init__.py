"""Three small published tables, for trying things out."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import one_of

if TYPE_CHECKING:
    from ..series.dataset import Dataset

_EXAMPLES = {
    "yeast": (
        "carlson_1913_yeast.csv",
        "Yeast in culture. Carlson 1913, Biochem. Z. 57:313, as given by Pearl 1927, Q. Rev. Biol. 2:532.",
    ),
    "us_census": ("us_census_1790_2010.csv", "Population of the United States, 1790 to 2010. US Census Bureau."),
    "platycladus": (
        "platycladus.csv",
        "Growth of Platycladus trees. Li Xinyun, Zhao Shanlun, You Zuoliang & Yu Jin 1997, table 2.",
    ),
}


def example(name: str) -> Dataset:
    """A small data set to try things on.

    Parameters
    ----------
    name : 'yeast', 'us_census' or 'platycladus'
        Which.

    Returns
    -------
    Dataset
        Its `notes` give the credit.

    Examples
    --------
    >>> len(fg.example("platycladus"))
    3
    """
    import numpy as np

    from ..series.dataset import Dataset
    from ..series.rows import Rows

    by_file = {file.removesuffix(".csv"): short for short, (file, _) in _EXAMPLES.items()}
    file, credit = _EXAMPLES[one_of("example", by_file.get(name, name), _EXAMPLES)]
    header, *lines = Path(__file__).with_name(file).read_text().splitlines()
    time, *measures = header.split(",")
    t, *y = np.loadtxt(lines, delimiter=",", unpack=True)
    return Dataset(
        Rows(t[None], len(y)),
        Rows(np.array(y), len(y)),
        ids=measures,
        time_name=time,
        value_name=measures[0] if len(y) == 1 else "size",
        notes=[credit],
    )
