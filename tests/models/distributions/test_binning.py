import numpy as np
import pytest

from models.distributions.binning import KNOT, MILE_PER_HOUR
from models.distributions.single import Weibull
from tests.wind import weibull_speeds

SPEEDS = weibull_speeds(3000)


def observe(speed, frequency=None, **options):
    columns = {"wind_speed": np.asarray(speed, float)}
    return Weibull(**options).observe(columns if frequency is None else columns | {"frequency": np.array(frequency)})


@pytest.mark.parametrize("step", [0.5, 1, 2, KNOT, MILE_PER_HOUR])
@pytest.mark.parametrize("decimals", [15, 2, 1])
def test_rounding_is_found_also_after_a_second_rounding(step, decimals):
    intervals = observe(np.round(np.round(SPEEDS / step) * step, decimals)).intervals
    assert (intervals.step, intervals.floor) == pytest.approx((step, step / 2))


@pytest.mark.parametrize("count", [5, 12, 40, 3000])
@pytest.mark.parametrize("decimals", [1, 2, 15])
def test_fine_speeds_are_not_taken_for_rounded(count, decimals):
    assert all(observe(weibull_speeds(count, seed=seed).round(decimals)).intervals is None for seed in range(20))


def test_a_few_filled_gaps_do_not_hide_the_rounding():
    assert observe(np.append(SPEEDS.round(), SPEEDS[:40])).intervals.step == 1


def test_resolution_overrides_detection():
    assert observe(SPEEDS.round(), resolution=0).intervals is None
    assert observe((SPEEDS * 4).round() / 4, resolution=0.25).intervals.floor == pytest.approx(0.125)


@pytest.mark.parametrize(
    ("centres", "lower", "upper"),
    [
        ([0.5, 1.5, 2.5, 5.5], [0, 1, 2, 5], [1, 2, 3, 6]),
        ([0, 1, 2, 3], [0.5, 1.5, 2.5], [1.5, 2.5, 3.5]),
        ([1, 2, 4, 8], [0.5, 1.5, 3, 6], [1.5, 3, 6, 10]),
    ],
)
def test_bins_of_a_table(centres, lower, upper):
    intervals = observe(centres, [5.0, 9, 7, 2]).intervals
    assert (intervals.lower.tolist(), intervals.upper.tolist()) == (lower, upper)


@pytest.mark.parametrize("seed", range(30))
def test_the_histogram_holds_every_row_and_splits_no_interval(seed):
    rng = np.random.default_rng(seed)
    step, origin = rng.choice([0.25, 0.5, KNOT, 1, 3]), rng.choice([0, 0.3, 0.5, 1])
    options = {"bin_width": rng.choice([0.1, 1, 2]), "calm_threshold": rng.choice([0, 1])}
    sample = observe(step * (origin + np.arange(15)), rng.integers(1, 50, 15).astype(float), **options)
    edges, intervals = sample.histogram.edges, sample.intervals
    assert sample.histogram.density @ np.diff(edges) == pytest.approx(1)
    assert not ((edges[:, None] > intervals.lower + 1e-9) & (edges[:, None] < intervals.upper - 1e-9)).any()


def test_a_top_speed_on_an_edge_opens_a_bin():
    assert observe([0.3, 1.2, 1.7, 3.0]).histogram.shares.tolist() == [0.25, 0.5, 0, 0.25]
