"""The user's own quantities, as further columns of the results."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..output import glossary, tables
from ..output.batch import Batch
from ..output.quantities import ENDINGS, NamedQuantity
from .face import record_of
from .intervals import intervals_of
lazy from ..intervals.quantities.quantity import Quantity
lazy from ..intervals.quantities.table import columns_of


def check_quantities(quantities: dict[str, Quantity], fits: Any) -> None:
    """Before the bootstrap, which may take long. One series shows what the columns are."""
    if not quantities:
        return
    first = record_of(fits).take(np.arange(min(len(fits), 1)))
    taken = {*tables.columns(first, derived=True), *glossary.COLUMNS}
    taken |= {name + ending for name in glossary.titles_and_meanings(first) for ending in ENDINGS.values()}
    for name, quantity in quantities.items():
        quantity.estimates(first)
        own = {name + ending for ending in ENDINGS.values()}
        if clashes := own & taken:
            raise InputError(f"the quantity {name} would replace the column {min(clashes)!r}. Choose another name.")
        taken |= own


def worked_out(quantities: dict[str, Quantity], fits: Any, intervals: Any) -> tuple[NamedQuantity, ...]:
    batch = Batch(record_of(fits), intervals_of(intervals))
    return tuple(
        NamedQuantity(name, quantity.text, columns_of(quantity, batch.fits, batch.bootstrap))
        for name, quantity in quantities.items()
    )
