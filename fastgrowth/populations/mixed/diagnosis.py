"""From a population and its members' modes to each series' row of results."""

import numpy as np

from ...doubts import gravest
from ...fitting.estimates import Estimates
from ...fitting.planning import Plan
from ...fitting.verdict import ENDS, POOR_SHAPE, STATUS_OF, Verdict
from ...kernels.drivers import Floats, Table
from ...kernels.jet import slope_of, value_of, variables
from ...kernels.linalg import Factors, lower_triangle
from ...kernels.rows import Stop
from ...survey.serial import SerialSums
from ..membership import MemberChunk, Members
from ..results import JointResults
from .conditional import Conditional, Modes
from .design import Design
from .innovations import innovation_sums
from .links import LinkedLaw
from .population import PopulationModel

# A population that is in doubt puts all its members in doubt.
_VERDICTS = {
    "at_limit": Verdict.AT_LIMIT,
    "not_identified": Verdict.NOT_IDENTIFIED,
    "not_converged": Verdict.STALLED,
}


def coordinates_of(plan: Plan, table: Table, point: Floats) -> tuple[Floats, list[Floats]]:
    """A table's coordinates for parameters on their links, and the slope of each of the free ones."""
    law, coordinates, slopes = LinkedLaw.of(plan), table[table.rows.coordinates].copy(), []
    logs = law.logs(table, variables(list(point)))
    for place, k in enumerate(law.free):
        coordinate = plan.parameterization.coordinate(table, k, logs[k])
        coordinates[k] = value_of(coordinate)
        slopes.append(slope_of(coordinate, place))
    return coordinates, slopes


def place_at_modes(members: Members, chunk: MemberChunk, point: Floats) -> list[Floats]:
    """Put a chunk's members at their modes, and return the slopes of their coordinates."""
    table, rows = chunk.table, members.rows
    table[rows.coordinates], slopes = coordinates_of(members.plan, table, point[:, chunk.which])
    table[rows.refine] = np.where(members.included[chunk.which], table[rows.refine], 0.0)
    return slopes


class MixedResults(JointResults):
    counts_own_readings = True

    def __init__(self, members: Members, population: PopulationModel, modes: Modes, design: Design) -> None:
        super().__init__(members, [members.plan.parameterization.names.index(name) for name in population.common])
        self._population, self._modes, self._design = population, modes, design
        self._innovations = np.zeros((3, len(members.group)))  # each member's SerialSums, under serial noise

    def _noise(self, chunk: MemberChunk) -> Floats:
        """Power noise is more for a member whose readings are large, which must not pass for a poor shape."""
        population = self._population
        noise = np.exp(population.estimates[len(population.terms)])
        if not population.has_power:
            return noise
        sizes = abs(np.pad(chunk.block.y[..., 0], ((0, 0), (1, 0)), constant_values=np.nan))
        means = np.nancumsum(sizes, axis=1)[:, -1] / np.isfinite(sizes).sum(axis=1)  # padding changes no bit
        growth = (means / population.reference) ** population.power_of(population.estimates)
        return noise * np.where(np.isfinite(growth), np.maximum(growth, 1.0), 1.0)

    def place(self, chunk: MemberChunk) -> list[Floats]:
        return place_at_modes(self.members, chunk, self._modes.point)

    def information(self, chunk: MemberChunk) -> list[Floats]:
        """The inverse of each member's covariance, given its readings and the population."""
        conditional = Conditional(self._population, self._modes.take(chunk.which), self._design.take(chunk.which))
        count = len(self.plan.joint)
        factors = Factors(conditional.covariance, [False] * count)
        precision = [factors.solve(list(column)) for column in np.eye(count)]
        variance = (self._noise(chunk) * chunk.table[self.rows.gain]) ** 2
        return [precision[i][j] * variance for i, j in lower_triangle(count)]

    def set_outcome(self, chunk: MemberChunk) -> None:
        rows, table = self.rows, chunk.table
        for k in self.plan.joint:  # only the population can be at an end
            table[rows.low[k]], table[rows.high[k]] = -np.inf, np.inf
        table[rows.noise] = self._noise(chunk)
        table[rows.stop] = np.where(self.members.included[chunk.which], Stop.SMALL_STEP, Stop.NOT_TRIED)
        if self._population.has_serial:  # a pattern that the noise explains is no poor shape
            sums = self._innovations[:, chunk.which] = innovation_sums(self.plan, self._population, chunk)
            table[rows.serial] = np.nan_to_num(sums.autocorrelation()) * table[rows.cost]

    def finish(self) -> tuple[Plan, Estimates]:
        plan, estimates = super().finish()
        return plan, _with_status(estimates, self._population.status)

    def serial_correlation(self) -> float:
        """Between neighbouring residuals, over all the series, once they are finished."""
        rows, members = self.rows, self.members
        if self._population.has_serial:
            products, squares, points = self._innovations[:, members.included]
        else:
            products, squares, points, gain = (
                members.row(row)[members.included] for row in (rows.serial, rows.cost, rows.points, rows.gain)
            )
            products, squares = products / gain**2, squares / gain**2
        sums = SerialSums(products.sum(), squares.sum(), points.sum())
        paired = (points - 1).sum() / points.sum()  # a series' first reading has none before it
        return float(np.minimum(sums.autocorrelation() / paired, 1.0))


def _with_status(estimates: Estimates, status: str) -> Estimates:
    """The estimates, with no fitted series in less doubt than its population."""
    if status == "ok":
        return estimates
    milder = [each for each in Verdict if gravest([STATUS_OF[each], status]) != STATUS_OF[each]]
    own = estimates.verdict % POOR_SHAPE
    is_raised = np.isin(own, milder) & ~np.isnan(estimates.rss)
    raised = np.where(is_raised, estimates.verdict % ENDS - own + _VERDICTS[status], estimates.verdict)
    return Estimates.from_columns(vars(estimates) | {"verdict": raised})
