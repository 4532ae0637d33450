"""`fastgrowth.suite`."""

from ..benchmarking.named_suites import listing
from .findings import Findings


def suite(name: str) -> Findings:
    """The problems of a named suite, which are the same for everyone who compares optimizers.

    ``fg.problem("growth-1/logistic-yeast")`` gives one of them by its id.

    Parameters
    ----------
    name : str
        'growth-1'.

    Returns
    -------
    Findings
        A table with a row for each `id`: its `model`, whether that is `integrated`, its counts of `parameters` and
        `n_points`, and the `best_rss` known. Its `reference` credits the readings, or says how they were simulated.

    Examples
    --------
    >>> table = fg.suite("growth-1")
    >>> len(table), table.groups["id"][0]
    (40, 'logistic-simulated-n25-noise2')
    """
    return Findings(listing(name))
