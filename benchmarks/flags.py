"""`python -m benchmarks.flags`: how often each status and caution is wrong, on simulated series."""

import argparse

import numpy as np

import fastgrowth as fg

from .coverage import noise_of
from .faulty import FAULTS, SOUND, Draws
from .workloads import markdown, true_parameters

LENGTHS = (8, 12, 26, 97)


def errors(points, count):
    """For each kind of series and wrong finding, which series get it."""
    rng, t = np.random.default_rng(0), np.linspace(0, 24, points)
    p, noise = true_parameters("logistic", count, rng), rng.standard_normal((count, points))
    K, full = p["K"][:, None], fg.simulate("logistic", t, p)
    fast = fg.simulate("logistic", t, p | {"r": 2 * p["r"]})

    def fit(curves, share=0.03):
        return fg.fit(t, curves + share * curves.max(axis=1, keepdims=True) * noise)

    usual, faint = fit(full), fg.fit(t, 3 + full / K + 0.1 * noise, baseline=3)
    early = fit(fg.simulate("exponential", t, {"r": rng.uniform(0.08, 0.2, count), "x0": 1}))
    two_phases = fit(fast + K / (1 + np.exp(rng.uniform(14, 19, (count, 1)) - t)), 0.01)
    return {
        "flat noise, not `no_growth`": fg.fit(t, 1 + 0.05 * noise).status != "no_growth",
        "flat noise around zero, not `no_growth`": fg.fit(t, noise).status != "no_growth",
        "falling, not `no_growth`": fit(K - full).status != "no_growth",
        "a rise of 10 times the noise, `no_growth`": faint.status == "no_growth",
        "a whole curve with 3% noise, not `ok`": usual.status != "ok",
        "exponential growth with 3% noise, `ok`": early.status == "ok",
        "a whole curve with 3% noise, poor shape": usual.poor_shape,
        "the same with serially correlated noise, poor shape": fg.fit(
            t, full + noise_of("serial 0.6", full, rng)
        ).poor_shape,
        "two phases with 1% noise, not poor shape": ~two_phases.poor_shape,
        "a decline by a third with 1% noise, not poor shape": ~fit(
            fast * np.minimum(1, (48 - t) / 36), 0.01
        ).poor_shape,
    }


def caution_errors(points, count):
    """For each caution, the share that it misses of the series with its fault, and its greatest share of false alarms
    on any kind of sound series."""
    sound = [make(Draws(points, count)).cautions for make in SOUND.values()]
    found = {}
    for name, (_, make) in FAULTS.items():
        fits = make(Draws(points, count))
        silent = ~fits.cautions[name] & (fits.status != "no_growth")  # no growth is no misleading answer
        found[name] = silent.mean(), max(each[name].mean() for each in sound)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=2000)
    count, headings = parser.parse_args().series, [f"{points} readings" for points in LENGTHS]
    found = [errors(points, count) for points in LENGTHS]
    rows = ([name, *(f"{each[name].mean():.1%}" for each in found)] for name in found[0])
    print(markdown(["Series, and the wrong finding", *headings], rows), end="\n\n")
    found = [caution_errors(points, count) for points in LENGTHS]
    rows = (
        [f"`{name}`", fault, *("{:.0%} / {:.1%}".format(*each[name]) for each in found)]
        for name, (fault, _) in FAULTS.items()
    )
    print(markdown(["Caution", "The fault that was simulated", *headings], rows))


if __name__ == "__main__":
    main()
