"""What a user would write without fastgrowth. It reads plain tables only, and gives no growth figures or cautions."""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit


def logistic(t, r, K, x0):
    return K / (1 + (K / x0 - 1) * np.exp(-r * t))


def read(paths):
    return {path: pd.read_csv(path, index_col=0) for path in paths}


def fit(plates):
    rows = []
    for path, plate in plates.items():
        t = plate.index.to_numpy()
        for well, y in zip(plate.columns, plate.to_numpy().T, strict=True):
            try:
                estimates, covariance = curve_fit(logistic, t, y, p0=(10 / np.ptp(t), y.max(), max(y[0], 1e-3)))
            except RuntimeError:  # it did not converge
                continue
            rows.append([path, well, *estimates, *np.sqrt(covariance.diagonal())])
    return rows


def main():
    warnings.simplefilter("ignore")
    rows = fit(read(sys.argv[1:]))
    pd.DataFrame(rows, columns=["file", "well", "r", "K", "x0", "r_se", "K_se", "x0_se"]).to_csv("by_hand.csv")
