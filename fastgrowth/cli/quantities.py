"""--quantity NAME=FORMULA."""

from typing import Annotated

from ..errors import InputError
from .declaring import option
lazy from ..intervals.quantities.quantity import Quantity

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
