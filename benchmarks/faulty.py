"""Simulated series that each have one known fault, and sound ones, to measure and to test the cautions."""

import io

import numpy as np

import fastgrowth as fg


class Draws:
    """Cultures over 24 h, of many rates, inocula and plateaus, read with noise of 0.5% of the plateau."""

    def __init__(self, points, count, seed=0):
        self.rng, self.count, self.t = np.random.default_rng(seed), count, np.linspace(0, 24, points)
        self.K, self.r = self.between(0.5, 1.5), self.between(0.5, 0.8)
        self.x0 = self.K * self.between(0.005, 0.02)

    def between(self, low, high):
        return self.rng.uniform(low, high, (self.count, 1))

    def curves(self, model="logistic", **changed):
        given = {"K": self.K, "x0": self.x0, "k" if model == "gompertz" else "r": self.r} | changed
        return fg.simulate(model, self.t, {name: np.resize(x, self.count) for name, x in given.items()})

    def noisy(self, sizes, share=0.005):
        return sizes + share * self.K * self.rng.standard_normal((self.count, len(self.t)))

    def fit(self, sizes, model="logistic", share=0.005, **options):
        return fg.fit(self.t, self.noisy(sizes, share), model, **options)

    def table(self, columns):
        rows = [["time", *columns], *zip(self.t, *columns.values(), strict=True)]
        return io.StringIO("".join(",".join(map(str, row)) + "\n" for row in rows))

    def creep(self):
        return 0.09 + self.between(0.005, 0.02) * -np.expm1(-self.t / 5)


def _blanks_that_grow(draws):
    """Each is one of many blanks, whose mean is subtracted."""
    few, rest = min(draws.count, 20), 360
    sizes = np.concatenate([draws.noisy(0.09 + draws.curves())[:few], np.full((rest, len(draws.t)), 0.09)])
    wells = [f"{row}{column}" for row in "ABCDEFGHIJKLMNOP" for column in range(1, 25)][: len(sizes) + 1]
    columns = dict(zip(wells, [*sizes, sizes[0]], strict=True))
    layout = "well,strain\n" + "".join(f"{well},blank\n" for well in wells[:-1]) + f"{wells[-1]},wt\n"
    return fg.fit(fg.read(draws.table(columns), layout=io.StringIO(layout)))[:few]


def _unused_blank(draws):
    columns = {f"flask {k}": y for k, y in enumerate(draws.noisy(0.09 + draws.curves()))}
    return fg.fit(fg.read(draws.table(columns | {"Blank": draws.noisy(0.09, 0.001)[0]})))[: draws.count]


def _counts(draws, model="logistic", **parameters):
    sizes = draws.curves(model, r=1.2 * draws.r + 0.3, K=1e9 * draws.K, x0=1e3 * draws.K, **parameters)
    return sizes * draws.rng.lognormal(0, 0.2, sizes.shape)


def _spike(draws):
    sizes = draws.curves()
    sizes[:, len(draws.t) // 5] += 2 * draws.K[:, 0]
    return draws.fit(sizes)


def _wrong_law(draws):
    return draws.fit(draws.curves("baranyi", lag=draws.between(2, 4)), "gompertz", share=0.001)


def _late(draws):
    sizes = draws.noisy(draws.curves("baranyi", lag=draws.between(6, 8)))
    return fg.fit(draws.t, np.where(draws.t < 3, np.nan, sizes), "baranyi")


def _serial(draws):
    noise = draws.noisy(0.0)
    for i in range(1, len(draws.t)):
        noise[:, i] = 0.7 * noise[:, i - 1] + 0.7 * noise[:, i]
    return fg.fit(draws.t, draws.curves() + noise)


def _clearing(draws):
    sizes = np.exp(-draws.t / 4) + 0.3 * np.exp(-(((draws.t - 14) / 3) ** 2))
    return draws.fit(draws.K * (0.05 + sizes), "spline")


def _lysing(draws):
    return draws.fit(draws.curves(r=1.5 * draws.r) * np.exp(-0.05 * np.maximum(draws.t - 14, 0)))


# For each caution, its fault in words, and the fits of series that have it.
FAULTS = {
    "drift": ("a medium of 0.09 creeps up by 0.005 to 0.02", lambda d: d.fit(d.creep(), share=0.001)),
    "blank_rises": ("a blank is contaminated", _blanks_that_grow),
    "mostly_falls": ("a well clears, with one bump on the way", _clearing),
    "baseline": ("a medium of 0.09 is left in", lambda d: d.fit(0.09 + d.curves())),
    "unused_blank": ("the same, beside a column called Blank", _unused_blank),
    "below_zero": ("0.09 too much is subtracted", lambda d: d.fit(d.curves() - 0.09)),
    "decades": ("counts rise a millionfold, with 20% noise", lambda d: fg.fit(d.t, _counts(d))),
    "dropped_zeros": (
        "counts of 20% noise are 0 until they reach 10,000, on the log scale",
        lambda d: fg.fit(d.t, np.where((y := _counts(d)) < 1e4, 0.0, y), scale="log"),
    ),
    "ceiling": (
        "the reader stops at half the plateau",
        lambda d: fg.fit(d.t, np.minimum(d.noisy(d.curves()), d.K / 2).round(3)),
    ),
    "spike": ("one early reading is too high by twice the plateau", _spike),
    "decline": ("a culture loses 40% after its peak", _lysing),
    "rate_disagrees": ("Gompertz's law is fitted to a culture that lags", _wrong_law),
    "no_plateau": ("the readings lie on a straight line", lambda d: d.fit(0.02 + d.K * d.t / 24)),
    "extrapolated": (
        "the run ends at a quarter of a known plateau",
        lambda d: d.fit(d.curves(r=np.log((d.K / d.x0 - 1) / 3) / 24), share=0.001, fixed={"K": d.K[:, 0]}),
    ),
    "late_start": ("the first 3 h of a 7 h lag were not read", _late),
    "under_limit": (
        "counts start at a tenth of the detection limit",
        lambda d: fg.fit(d.t, _counts(d, "baranyi", lag=3), "baranyi", scale="log", detection_limit=1e4),
    ),
    "serial_noise": ("each error has a correlation of 0.7 with the one before", _serial),
    "small_counts": (
        "Poisson counts rise from 1 to 60, and are fitted by least squares",
        lambda d: fg.fit(d.t, d.rng.poisson(d.curves(K=60, x0=1))),
    ),
}
SOUND = {
    "logistic": lambda d: d.fit(d.curves()),
    "logistic with 3% noise": lambda d: d.fit(d.curves(), share=0.03),
    "gompertz": lambda d: d.fit(d.curves("gompertz", k=d.r / 2), "gompertz"),
    "baranyi": lambda d: d.fit(d.curves("baranyi", lag=d.between(1, 4)), "baranyi"),
    "counts on a log scale": lambda d: fg.fit(d.t, _counts(d), scale="log"),
    "a baseline that is given": lambda d: d.fit(0.09 + d.curves(), baseline=0.09),
    "spline": lambda d: d.fit(d.curves(), "spline"),
}
