"""The spline's method once more, on SciPy's B-splines and dense matrices. Sizes are shares of the largest reading,
and a position counts segments from the first."""

import numpy as np
from scipy.interpolate import BSpline


def running_median(y):
    """Tukey's, with the survey's widths and its rules for the ends."""
    reach, found = int(np.searchsorted([7, 12, 48, 96], len(y), "right")), []
    for i in range(len(y)):
        window = list(y[max(i - reach, 0) : i + reach + 1])
        if i < reach:
            first = y[i - 1] if i else np.median([y[0], 3 * y[1] - 2 * y[2], 5 * y[2] - 4 * y[3]])
            window += [-np.inf if len(y) >= 48 else first] * (reach - i)
        if i + reach >= len(y):
            window += [3 * found[-1] - 2 * found[-2]] * (i + reach + 1 - len(y))
        found.append(np.median(window))
    return np.array(found)


class DenseNoise:
    """A variance of (a² + b²x²) sigma², whose proportional part may drift."""

    def __init__(self, y, median, precision, last_digit, case):
        self.precision, self.has_even, self.has_proportional = precision, case != "log", case != "sigma"
        self.least = max(last_digit**2 / 12, 1e-30 if self.has_proportional else 1e-10)
        under_zero = np.sqrt(np.mean(y[y < 0] ** 2)) if (y < 0).any() else 0.0
        guess = max(0.3 * median[median > 0].min(), under_zero, 0.0 if self.has_proportional else 0.03)
        self.a2, self.b2 = self.has_even * max(guess**2, self.least), self.has_proportional * 0.03**2
        self.inflation = 1.0

    def variance(self, x):
        return (self.a2 + self.b2 * x**2) / self.precision

    def weight(self, x):
        return self.precision / (self.a2 + self.inflation * self.b2 * x**2)

    def update(self, y, x, left, used, serial):
        """Fisher's scoring, on residuals that are winsorized at three deviations."""
        z, left = np.clip((y - x) / np.sqrt(self.variance(x)), -3, 3)[used], left[used]
        even = (self.a2 / (self.a2 + self.b2 * x**2))[used]
        shares = np.array([even, 1 - even])
        information, score = shares * left @ shares.T, shares @ np.minimum(z**2, 9 * left)
        self.inflation, p = 1.0, shares[1]
        if serial and self.has_proportional:
            correlation = np.clip(p[1:] @ (z[1:] * z[:-1]) / (p @ z**2) + p.sum() / (p @ left) - 1, 0, 0.7)
            self.inflation = (1 + correlation) / (1 - correlation)
        if self.has_proportional:
            lacking = max(2 - left.sum(), 0)
            information[1, 1] += lacking
            score[1] += lacking * 0.03**2 / self.b2
        if not self.has_even:
            self.b2 = max(self.b2 * score[1] / information[1, 1], 0.002**2)
        elif not self.has_proportional:
            self.a2 = max(self.a2 * score[0] / information[0, 0], self.least)
        else:
            self._rescale_both(information, score)

    def _rescale_both(self, information, score):
        inverse = np.linalg.inv(information * [[1 + 1e-9, 1], [1, 1]])
        even = inverse[0] @ score + 0.5 * min(score.sum() / information.sum(), 1) * np.sqrt(2 * inverse[0, 0])
        even = max(min(even, score[0] / information[0, 0] + 0.5 * np.sqrt(2 / information[0, 0])), 0.1)
        proportional = max((score[1] - even * information[0, 1]) / information[1, 1], 0.1)
        self.a2, self.b2 = max(self.a2 * even, self.least), max(self.b2 * proportional, 0.002**2)


class DenseSpline:
    def __init__(self, positions, y, precision, segments, spacing, last_digit, case, smoothness):
        self.y, self.end, self.spacing, self.is_log = y, segments, spacing, case == "log"
        self.basis = BSpline(np.arange(-3.0, segments + 4), np.eye(segments + 3), 3)
        self.design, self.third = self.basis(positions), np.diff(np.eye(segments + 3), 3, axis=0)
        occupied = np.minimum(positions.astype(int), segments - 1)
        self.in_gap = abs(np.arange(segments)[:, None] - occupied).min(axis=1) >= 2 * max(spacing, 0.5)
        self.median, self.penalty = running_median(y), np.full(segments, 100 * len(y) / segments)
        self.noise = noise = DenseNoise(y, self.median, precision, last_digit, case)
        self.used = y - self.median <= 5 * np.sqrt(noise.variance(self.median))

        start = np.maximum(np.minimum(np.maximum(y, 0.3 * self.median), self.median), np.sqrt(noise.a2))
        self._solve(noise.weight(start) * start**2, np.log(start), np.empty((0, segments + 3)))
        for _ in range(3):
            noise.update(y, self.x, self._unexplained(), self.used, serial=False)
        for turn in range(7):
            self._set_outliers_aside()
            self._step()
            noise.update(y, self.x, self._unexplained(), self.used, serial=turn >= 2)
            self._update_penalty()
        self.penalty = np.clip(self.penalty * smoothness**6, 0.01, self.stiffest)
        self._step()
        self._step()

    def _solve(self, weights, targets, held_down):
        weights, bends = weights * self.used, self.basis(np.arange(self.end) + 0.5, 2)
        top_weight = 1 / (self.noise.a2 + self.noise.inflation * self.noise.b2)
        terms = [(self.design, weights), (self.third, self.penalty), (bends, self.penalty * self.in_gap)]
        terms.append((held_down, np.full(len(held_down), 4 * top_weight)))
        root = np.linalg.pinv(np.vstack([rows * np.sqrt(weight)[:, None] for rows, weight in terms]))
        self.coefficients, self.root = root[:, : len(targets)] @ (np.sqrt(weights) * targets), root
        self.covariance, self.stiffest = root @ root.T, 1e10 * weights.sum() / self.end
        self.x = np.exp(self.design @ self.coefficients)
        self.variance_of_x = (self.x * self.error(self.design)) ** 2

    def _step(self):
        """Gauss and Newton's, in which no reading asks for more than 2 in ln x."""
        x, places = self.x, self.basis(np.arange(0, self.end, 0.5))
        residuals = x * np.log(self.y / x) if self.is_log else self.y - x
        slopes = np.maximum(x, abs(residuals) / 2)
        too_high = places[places @ self.coefficients > 0]
        self._solve(self.noise.weight(x) * x * slopes, np.log(x) + residuals / slopes, too_high)

    def _unexplained(self):
        return 1 - np.minimum(self.variance_of_x * self.noise.weight(self.x), 0.98)

    def _set_outliers_aside(self):
        residuals, variance = self.y - self.x, self.noise.variance(self.x) + (0.003 * self.x) ** 2
        is_spike = (residuals > 0) & (self.y - self.median > residuals / 2)
        slack = np.where(is_spike, np.minimum(self.variance_of_x, variance), self.variance_of_x)
        z = abs(residuals) / np.sqrt(np.where(self.used, variance * self._unexplained(), variance + slack))
        is_lone = z > np.maximum(np.pad(z, 1)[:-2], np.pad(z, 1)[2:])
        self.used = ~((z > 5) & (is_lone | is_spike))

    def _update_penalty(self):
        roughness = (self.third @ self.coefficients) ** 2
        df, each = np.maximum(1 - self.penalty * self.error(self.third) ** 2, 1e-9), np.arange(self.end)
        near = np.exp(-abs(each[:, None] - each) / (0.04 * self.end))
        variance = (near @ roughness + 0.25 * roughness.sum() / df.sum()) / (near @ df + 0.25)
        self.penalty = np.clip(2 / variance, 0.01, self.stiffest)

    def error(self, weights):
        """Of weighted sums of the coefficients."""
        return np.linalg.norm(weights @ self.root, axis=-1)

    def at(self, position, derivative=0):
        return self.basis(position, derivative) @ self.coefficients

    def speed(self, position):
        return np.exp(self.at(position)) * self.at(position, 1)

    def stretch(self, position, begin, end, whole_change):
        """Over which ln x changes by a half, or by a third of the whole, and which holds enough readings."""
        slope = abs(self.at(position, 1))
        least = np.clip(1.5 / slope, self.spacing, 2 * self.spacing)
        width = np.minimum(np.maximum(min(0.5, whole_change / 3) / slope, least), end - begin)
        start = np.clip(position - width / 2, begin, end - width)
        return start, start + width

    def rates(self, begin, end, whole_change, sign):
        """At each knot, the mean slope of its stretch, and how steep that surely is all along."""
        knots = np.arange(self.end + 1.0)
        start, stop = self.stretch(knots, begin, end, whole_change)
        rates = sign * (self.at(stop) - self.at(start)) / (stop - start)
        flanks = sign * self.at(np.array([5 * start + stop, start + 5 * stop]) / 6, 1)
        apart = np.hypot(self.error(self.basis(start)), self.error(self.basis(stop))) / (stop - start)
        scores = np.minimum(rates, flanks.min(axis=0)) - 2 * np.minimum(apart, self.error(self.basis(knots, 1)))
        counts = (knots >= begin - 0.5) & (knots <= end + 0.5) & (np.exp(self.at(knots)) > 3 * np.sqrt(self.noise.a2))
        return rates, np.where(counts, scores, -np.inf)

    def phases(self, least_gain):
        """The start, end and gain of each."""
        knots, found, first, highest = np.arange(self.end + 1), [], 0, 0.0
        sizes, speeds = np.exp(self.at(knots)), self.speed(knots)
        errors, forward = sizes * self.error(self.basis(knots, 1)), np.maximum(speeds, 0)
        while True:
            lull = np.minimum.accumulate(np.where(knots < first, np.inf, forward))
            begins = ((speeds > 2 * lull) & (speeds - lull > 2 * errors)) | ((speeds > 2 * errors) & (not found))
            begins &= knots > (first or -1)
            if not begins.any():
                return np.array(found or [(0, self.end, sizes[-1] - sizes[0])])
            begin = begins.argmax()
            start = np.flatnonzero(forward[: begin + 1] == lull[begin])[-1]
            thresholds = np.maximum.accumulate(np.where(knots < begin, 0, speeds)) / 4
            slow = np.flatnonzero((knots > begin) & (speeds < thresholds))
            end = first = slow[0] if slow.size else self.end
            if slow.size:
                end = np.interp(thresholds[first], speeds[[first, first - 1]], [first, first - 1])
            size = np.interp(end, knots, sizes)
            if size - max(sizes[start], highest) >= least_gain:
                found.append((start, end, size - sizes[start]))
                highest = sizes[first]
