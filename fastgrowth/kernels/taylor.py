"""Derivatives in time: a value that carries the first terms of its Taylor series."""

from collections.abc import Callable, Sequence

from .jet import SLOPES, value_of
from .maths import Number, Value, apply, total, where


class Taylor(Value):
    """`terms[k]` is the k-th derivative over k factorial, up to `order`. The terms may be lanes, arrays or jets.

    Terms past the end of the list are known zeros, and cost nothing.
    """

    __slots__ = ("order", "terms")
    rank = 2.5  # around jets

    def __init__(self, terms: Sequence[Number], order: int) -> None:
        self.terms, self.order = list(terms[: order + 1]), order

    @property
    def without_slopes(self) -> Number:
        return value_of(self.terms[0])

    def apply(self, operation: str, *operands: Number) -> Number:
        order = min(x.order for x in operands if isinstance(x, Taylor))
        series = [_terms(x)[: order + 1] for x in operands]
        if operation in _RULES:
            return Taylor(_RULES[operation](order, *series), order)
        head = apply(operation, *(terms[0] for terms in series))
        if operation not in SLOPES:  # comparisons and rounding
            return head
        return Taylor(_chain(operation, head, order, operands), order)


def time_series(t: Number, order: int) -> Taylor:
    """Time itself, around `t`."""
    return Taylor([t, 1.0], order)


def term(x: Number, k: int) -> Number:
    return _at(_terms(x), k)


def derivative(x: Number) -> Number:
    """The series of dx/dt, which is one order shorter."""
    if not isinstance(x, Taylor):
        return 0.0
    return Taylor(_differentiated(x.terms), x.order - 1)


Terms = list[Number]


def _terms(x: Number) -> Terms:
    return x.terms if isinstance(x, Taylor) else [x]


def _at(terms: Terms, k: int) -> Number:
    return terms[k] if k < len(terms) else 0.0


def _differentiated(terms: Terms) -> Terms:
    return [k * x for k, x in enumerate(terms) if k] or [0.0]


def _product_term(a: Terms, b: Terms, k: int) -> Number:
    return total(a[j] * b[k - j] for j in range(len(a)) if 0 <= k - j < len(b))


def _add(order: int, a: Terms, b: Terms) -> Terms:
    shared = [x + y for x, y in zip(a, b, strict=False)]
    return shared + a[len(shared) :] + b[len(shared) :]


def _negative(order: int, a: Terms) -> Terms:
    return [-x for x in a]


def _subtract(order: int, a: Terms, b: Terms) -> Terms:
    return _add(order, a, _negative(order, b))


def _multiply(order: int, a: Terms, b: Terms) -> Terms:
    return [_product_term(a, b, k) for k in range(min(order + 1, len(a) + len(b) - 1))]


def _divide(order: int, a: Terms, b: Terms) -> Terms:
    quotient: Terms = []
    for k in range(order + 1 if len(b) > 1 else len(a)):
        quotient.append(apply("divide", _at(a, k) - _product_term(quotient, b, k), b[0]))
    return quotient


def _log(order: int, a: Terms) -> Terms:
    return _logarithm(apply("log", a[0]), order, a)


def _log1p(order: int, a: Terms) -> Terms:
    return _logarithm(apply("log1p", a[0]), order, [1.0 + a[0], *a[1:]])


def _logarithm(head: Number, order: int, a: Terms) -> Terms:
    """By a'/a in one division. Through 1/a, the slopes of a jet would underflow where a is huge."""
    rate = _divide(order - 1, _differentiated(a), a)
    return [head, *(x * (1 / (k + 1)) for k, x in enumerate(rate))]


def _where(order: int, condition: Terms, a: Terms, b: Terms) -> Terms:
    return [where(condition[0], _at(a, k), _at(b, k)) for k in range(max(len(a), len(b)))]


def _chain(operation: str, head: Number, order: int, operands: Sequence[Number]) -> Terms:
    """The chain rule. The terms so far give the slopes to one order less, and those give the next term."""
    terms = [head]
    for known in range(order):
        shorter = [Taylor(x.terms, known) if isinstance(x, Taylor) else x for x in operands]
        slopes = SLOPES[operation](Taylor(terms, known), *shorter)
        parts = [
            _product_term(_terms(slope), _differentiated(x.terms), known)
            for x, slope in zip(operands, slopes, strict=True)
            if isinstance(x, Taylor)
        ]
        terms.append(total(parts) * (1 / (known + 1)))
    return terms


_RULES: dict[str, Callable[..., Terms]] = {
    "add": _add,
    "subtract": _subtract,
    "negative": _negative,
    "multiply": _multiply,
    "divide": _divide,
    "log": _log,
    "log1p": _log1p,
    "where": _where,
}
