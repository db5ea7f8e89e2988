"""Speeds that stand for intervals: a rounded series, or the bins of a frequency table."""

from typing import NamedTuple

import numpy as np

KNOT, MILE_PER_HOUR = 1852 / 3600, 0.44704
_FINEST_ROUNDING = 0.44
"""Whole miles per hour. Rounding any finer than this moves no coefficient noticeably."""
_FINEST_TABLE = 0.099


class Intervals(NamedTuple):
    lower: np.ndarray
    """One for each distinct speed."""
    upper: np.ndarray
    floor: float
    """Where the lowest possible interval starts. Slower wind was recorded as calm."""
    step: float | None
    """Their common width, if they have one."""

    def scaled(self, factor: float) -> "Intervals":
        return Intervals(
            self.lower * factor, self.upper * factor, self.floor * factor, self.step and self.step * factor
        )


class Histogram(NamedTuple):
    edges: np.ndarray
    shares: np.ndarray

    @property
    def centres(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def density(self) -> np.ndarray:
        return self.shares / np.diff(self.edges)


def _misfit(speeds: np.ndarray, step: float, origin: float) -> np.ndarray:
    return speeds - origin - step * np.round((speeds - origin) / step)


def on_grid(speeds: np.ndarray, step: float, origin: float, calm_threshold: float) -> Intervals:
    """The intervals of speeds that were rounded to origin + a multiple of the step."""
    misfit = _misfit(speeds, step, origin)
    centres = np.where(np.abs(misfit) <= 0.15 * step, speeds - misfit, speeds)
    first = origin + step * (np.floor((calm_threshold - origin) / step + 1e-6) + 1)
    floor = first - step / 2 if first > 0.501 * step else 0.0
    lower = np.maximum(centres - step / 2, floor)
    return Intervals(lower, np.maximum(centres + step / 2, lower + step / 2), floor, step)


def detect_rounding(speeds: np.ndarray, counts: np.ndarray, calm_threshold: float) -> Intervals | None:
    """The coarsest grid that holds nearly every row. `speeds` are distinct and sorted."""
    enough = 0.97 * counts.sum()
    most_values = int(speeds[-1] / _FINEST_ROUNDING) + 1
    if len(speeds) < 3 or np.sort(counts)[-most_values:].sum() < enough:
        return None
    steps = {1.0, KNOT, 0.5, MILE_PER_HOUR}
    if len(speeds) >= 6 and counts.max() > counts.min():
        steps.add(float(np.median(np.diff(speeds))))
    # Archives hold whole knots as m/s to one decimal. With few values, such a loose match could be chance.
    for tolerance in (1e-4, 0.0501) if len(speeds) >= 12 else (1e-4,):
        for step in sorted((step for step in steps if step >= _FINEST_ROUNDING), reverse=True):
            for origin in (0.0, step / 2):
                held = np.abs(_misfit(speeds, step, origin)) <= tolerance
                if counts[held].sum() >= enough and held.sum() >= 3 and counts[held].max() < enough:
                    return on_grid(speeds, step, origin, calm_threshold)
    return None


def table_bins(centres: np.ndarray, calm_threshold: float, fastest_calm: float | None) -> Intervals | None:
    """The bins around distinct, sorted centres, of which empty ones may be absent. None for a mere tally of values."""
    gaps = np.diff(centres)
    if np.median(gaps) < _FINEST_TABLE:
        return None
    multiples = np.round(gaps / np.median(gaps[gaps < 1.5 * gaps.min()]))
    step = float((centres[-1] - centres[0]) / multiples.sum())
    if np.mean(multiples == 1) > 0.5 and np.abs(_misfit(centres, step, centres[0])).max() <= 0.12 * step:
        halves = np.round(2 * centres[0] / step) * step / 2
        return on_grid(centres, step, halves if abs(halves - centres[0]) < 0.12 * step else centres[0], calm_threshold)
    floor = 0.0 if fastest_calm is None else (fastest_calm + centres[0]) / 2
    start = max(floor, centres[0] - gaps[0] / 2)
    edges = np.concatenate([[start], centres[:-1] + gaps / 2, [centres[-1] + gaps[-1] / 2]])
    return Intervals(edges[:-1], edges[1:], floor, None)


def histogram(speeds: np.ndarray, counts: np.ndarray, intervals: Intervals | None, width: float) -> Histogram:
    """Bins of the given width from 0, or for intervals the nearest bins that split none of them."""
    if intervals is None:
        edges = width * np.arange(np.floor(speeds[-1] / width + 1e-9) + 2)
    elif intervals.step is None:
        edges = np.append(intervals.lower, intervals.upper[-1])
    else:
        width = intervals.step * max(round(width / intervals.step), 1)
        # A first interval that 0 cuts short must not shift the other edges off the grid.
        start = intervals.floor or float(_misfit(intervals.upper[np.argmax(counts)], intervals.step, 0.0))
        edges = np.maximum(start + width * np.arange(np.floor((speeds[-1] - start) / width) + 2), 0)
    return Histogram(edges, np.histogram(speeds, edges, weights=counts)[0] / counts.sum())
