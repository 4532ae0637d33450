"""`python -m fastgrowth.demo`: fit real data, then a large simulated batch, and print the speed."""

import time

import numpy as np

import fastgrowth as fg


def main(count: int = 1_000_000) -> None:
    print("What the install did not build is compiled now, which takes a few seconds once.\n")
    for name, model in (("yeast", "logistic"), ("platycladus", "chapman_richards")):
        data = fg.example(name)
        print(data.notes[0], fg.fit(data, model=model), sep="\n", end="\n\n")

    rng, t = np.random.default_rng(0), np.linspace(0, 24, 26)
    r, K, mid = (rng.uniform(low, high, (count, 1)) for low, high in ((0.35, 0.8), (0.5, 2), (6, 12)))
    y = K * (1 / (1 + np.exp(r * (mid - t))) + 0.03 * rng.standard_normal((count, t.size)))
    began = time.perf_counter()
    fits = fg.fit(t, y, model="logistic")
    seconds = time.perf_counter() - began
    print(f"Simulated logistic curves, {t.size} points each with 3% noise.", fits, sep="\n")
    print(f"Median error in K: {np.median(abs(fits.params['K'] / K[:, 0] - 1)):.2%}")
    print(f"{count:,} fits in {seconds:.2f} s: {count / seconds:,.0f} fits a second")


if __name__ == "__main__":
    main()
