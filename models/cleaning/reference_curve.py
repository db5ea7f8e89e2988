"""The curve on which a turbine runs when it is healthy, and its spread. Power is a share of the rating."""

from typing import NamedTuple

import numpy as np

from models.cleaning.rating import STILL_AIR, speed_bins

IDLE = 0.01
"""At or under this, the turbine is not producing."""
LEAST_GAP = 0.06
"""No row is judged by a gap to the curve smaller than this."""
_SIGMA_PER_MAD = 1.4826
_PASSES = 3


class Expectation(NamedTuple):
    """For each row."""

    power: np.ndarray
    sigma: np.ndarray

    def limit(self, sigmas: float) -> np.ndarray:
        """The gap past which a row is an outlier. Where the curve is flat, gusts and lulls exceed its tiny sigma."""
        return np.maximum(sigmas * self.sigma, 0.085 + 0.015 * self.power)

    @property
    def productive(self) -> np.ndarray:
        """Where a healthy turbine is sure to be running."""
        return self.power > np.maximum(LEAST_GAP + IDLE, 1.5 * self.sigma)


def _least_rows(count: int) -> int:
    return int(np.clip(count // 12, 5, 20))


def at_crowded_level(power: np.ndarray, too_low: np.ndarray, least: float = 0) -> np.ndarray:
    """Rows at a level where far more of the low outliers lie than at the levels around it. Needs no time order."""
    cell = np.clip(power * 200, 0, 300).astype(int)
    counts = np.bincount(cell[too_low], minlength=301)
    at_level = np.convolve(counts, np.ones(5), "same")
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(at_level, 20, "reflect"), 41)
    usual = np.median(windows, axis=1)
    return (at_level >= np.maximum(2 * usual + 4 * np.sqrt(usual) + 6, least))[cell]


def _plausible(speed: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows near the upper quartile of the running turbine, and rows that may sit at a cap that is often in force.

    Faults cost power, so most rows may be faulty below that quartile. Such a cap would bend the medians where it meets
    the curve.
    """
    nodes = []
    for rows in speed_bins(speed, _least_rows(len(speed))):
        centre, values = np.median(speed[rows]), power[rows]
        running = values[values > IDLE]
        runs = centre > STILL_AIR and len(running) > 0.25 * len(values)
        nodes.append((centre, np.quantile(running, 0.75, method="lower") if runs else np.median(values)))
    centres, levels = np.array(nodes).T
    levels = np.maximum.accumulate(levels)
    lowest, highest = (np.interp(speed + shift, centres, levels) for shift in (-1.5, 1.5))
    stopped = (power <= IDLE) & (np.interp(speed, centres, levels) > LEAST_GAP + IDLE)
    too_low = power < 0.9 * lowest - 0.03
    capped = at_crowded_level(power, too_low & (power > LEAST_GAP), least=0.02 * len(power))
    return ~too_low & (power <= highest + 0.1) & ~stopped, capped


def _fit(speed: np.ndarray, power: np.ndarray, at: np.ndarray) -> Expectation:
    """Bin medians joined by lines, and the median absolute gap to them."""
    bins = speed_bins(speed, _least_rows(len(speed)))
    centres, levels = (np.array([np.median(values[rows]) for rows in bins]) for values in (speed, power))
    gaps = np.abs(power - np.interp(speed, centres, levels))
    sizes = np.array([len(rows) for rows in bins])
    sigmas = _SIGMA_PER_MAD * np.array([np.median(gaps[rows]) for rows in bins]) * (1 + 3 / sizes)

    def slope(where: np.ndarray) -> np.ndarray:
        return np.abs(np.interp(where + 1, centres, levels) - np.interp(where - 1, centres, levels)) / 2

    # Most of the spread is an error in speed. Pooled over the steep bins, it steadies the sigma of sparse ones.
    slopes = slope(centres)
    if (steep := slopes > 0.03).any():
        sigmas = np.maximum(sigmas, 0.8 * slopes * np.median(sigmas[steep] / slopes[steep]))
    # Past the outer medians the curve is held level, though it may go on as it went.
    below, above = np.maximum(centres[0] - at, 0), np.maximum(at - centres[-1], 0)
    doubt = np.minimum(below * slopes[0], max(levels[0], 0)) + np.minimum(above * slopes[-1], max(1.05 - levels[-1], 0))
    return Expectation(np.interp(at, centres, levels), np.interp(at, centres, sigmas) + doubt / 2)


def expectation(speed: np.ndarray, power: np.ndarray, trusted: np.ndarray) -> Expectation:
    """Fit the plausible ones among the trusted rows, then again those near that fit."""
    near, capped = trusted.copy(), ~trusted
    near[trusted], capped[trusted] = _plausible(speed[trusted], power[trusted])
    for _ in range(_PASSES):
        basis = near & ~capped if (near & ~capped).any() else trusted
        expected = _fit(speed[basis], power[basis], speed)
        near = (
            trusted & (np.abs(power - expected.power) <= expected.limit(3)) & ~((power <= IDLE) & expected.productive)
        )
    return expected
