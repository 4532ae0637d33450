"""Student's interval, for an estimate whose standard error is itself estimated (Student, Biometrika 6, 1908)."""

from typing import Any

lazy from scipy import special


def t_multiple(df: Any, level: Any) -> Any:
    """How many standard errors a two-sided interval reaches on each side, with the error known on `df` degrees of
    freedom."""
    return -special.stdtrit(df, (1 - level) / 2)


def t_interval(estimate: Any, error: Any, df: Any, level: Any) -> tuple[Any, Any]:
    reach = t_multiple(df, level) * error
    return estimate - reach, estimate + reach
