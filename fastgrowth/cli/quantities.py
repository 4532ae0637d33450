"""--quantity NAME=FORMULA."""

from typing import Annotated, Any

lazy import numpy as np

from ..errors import InputError
from .declaring import option
lazy from ..api.face import record_of
lazy from ..api.intervals import intervals_of
lazy from ..intervals.quantities.quantity import Quantity
lazy from ..intervals.quantities.table import columns_of
lazy from ..output import glossary, tables
lazy from ..output.batch import Batch
lazy from ..output.quantities import ENDINGS, NamedQuantity

Quantities = Annotated[
    list[str] | None,
    option("Add a formula of the parameters and figures, as in 'rise=t90-t10'. May be given again.", "NAME=FORMULA"),
]


def parsed_quantities(given: list[str] | None) -> dict[str, Quantity]:
    quantities = {}
    for item in given or ():
        name, equals, formula = (part.strip() for part in item.partition("="))
        if not equals or not name.isidentifier():
            raise InputError(f"--quantity needs a one-word name and a formula, as in rise=t90-t10, not {item!r}.")
        if name in quantities:
            raise InputError(f"--quantity {name} was given twice. Give each its own name.")
        quantities[name] = Quantity.of(formula)
    return quantities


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
            raise InputError(f"--quantity {name} would replace the column {min(clashes)!r}. Choose another name.")
        taken |= own


def worked_out(quantities: dict[str, Quantity], fits: Any, intervals: Any) -> tuple[NamedQuantity, ...]:
    batch = Batch(record_of(fits), intervals_of(intervals))
    return tuple(
        NamedQuantity(name, quantity.text, columns_of(quantity, batch.fits, batch.bootstrap))
        for name, quantity in quantities.items()
    )
