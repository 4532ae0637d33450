"""`python -m benchmarks.peak`: the logistic's inner loop beside the most arithmetic that one core can do.

A pass runs the curve and its derivatives along one series. It is near that peak, so what is left to gain lies in making
fewer passes, and in what surrounds them:

- Simulated curves take four or five passes, which are a third of the time. The rest is the solver's step, the first
  guess, and moving series into the lanes.
- Real plates take four to ten. Their times are uneven by a few seconds, so each reading needs its own exponential,
  which makes a pass 1.6 times dearer. Under about 200 readings, making weighted nodes costs what they save.
- In a bootstrap on weighted readings, the search is a third of the time, and the noise a fifth. A well that the law
  does not follow keeps all its readings, since its refits have several optima and a shortcut changes which is found.
- For trees, half of the time goes on further starts.
"""

import fastgrowth as fg
from fastgrowth.api.face import record_of
from fastgrowth.fitting.engine import engine_for
from fastgrowth.fitting.revisit import FittedChunk
from fastgrowth.kernels.arguments import CUBE, INT, MATRIX, call
from fastgrowth.kernels.cpu import WIDTH
from fastgrowth.kernels.drivers import new_tape
from fastgrowth.kernels.native import kernel, routine

from .workloads import best_times, simulated

# For each point, as the compiled loops have them: 11 fused multiply-adds, 11 multiplies, 4 adds and a division.
FLOPS, CHAINS, LINKS, POINTS, CALLS = 38, 6, 8, 96, 100


def nothing_but_arithmetic(frame):
    chains, factor = [frame.cell(frame[k]) for k in range(CHAINS)], frame[CHAINS]
    with frame.points(1):
        for chain in chains * LINKS:
            chain.set(chain.get() * factor + factor)
    frame.write(range(CHAINS), [chain.get() for chain in chains])


@routine(INT, MATRIX, CUBE)
def repeat(address, table, tape):
    for _ in range(CALLS):
        call(address, table, 0, tape, POINTS)


def main():
    t, y, _ = simulated("logistic", WIDTH, POINTS)
    solution = record_of(fg.fit(t, y))
    table, data = FittedChunk.of(solution, slice(None)).restore()
    tape, measure, bare = new_tape(data.block), engine_for(solution.plan).measure, kernel(nothing_but_arithmetic)
    tape[:, 1], zeros = y.T, 0 * table.values[: CHAINS + 1]
    ours, most = best_times(lambda: repeat(measure, table.values, tape), lambda: repeat(bare, zeros, tape), rounds=5000)
    rate, peak = (
        flops * WIDTH * POINTS * CALLS / seconds / 1e9 for flops, seconds in ((FLOPS, ours), (2 * CHAINS * LINKS, most))
    )
    print(f"{rate:.1f} of {peak:.1f} GFLOP/s: {rate / peak:.0%}")


if __name__ == "__main__":
    main()
