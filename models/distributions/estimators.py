"""The classical rules for Weibull's shape k and scale c.

m is the mean speed, s the sample standard deviation and E = mean(v³)/m³, all without the calms.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from jaxopt_core.errors import InputError
from jaxopt_core.options import Options
from models.base import Caution, Estimator
from models.distributions.sample import WindSample

Pair = tuple[float, float]
_ONAY = "Onay 2021, MSc thesis, Bilecik Şeyh Edebali University"
_SHAPES = (0.02, 1e5)


class NoOptions(Options):
    pass


class MabchourOptions(Options):
    a: float = Field(0.438, gt=0, le=10)
    """Onay prints 0.438, which may be a slip for 0.483."""


def _unfit(reason: str) -> InputError:
    return InputError("estimator_undefined", f"{reason} Use another estimator, or the algorithm auto.", "algorithm")


def _solve_shape(equation: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    if not equation(_SHAPES[0]) * equation(_SHAPES[1]) < 0:
        raise _unfit("This estimator's equation has no solution for these speeds.")
    return math.exp(brentq(lambda log_shape: equation(math.exp(log_shape)), *np.log(_SHAPES), xtol=1e-13))


def _shape_from_moment(order: int, sample_ratio: float) -> float:
    """The k for which mean(v^order)/m^order has the given value."""
    return _solve_shape(lambda k: math.lgamma(1 + order / k) - order * math.lgamma(1 + 1 / k) - math.log(sample_ratio))


def _mean(sample: WindSample) -> float:
    return sample.mean(sample.speeds)


def _variation(sample: WindSample) -> float:
    return sample.deviation(sample.speeds) / _mean(sample)


def _pattern_factor(sample: WindSample) -> float:
    return sample.mean((sample.speeds / _mean(sample)) ** 3)


def _keeping_mean(sample: WindSample, k: float) -> Pair:
    return k, _mean(sample) * math.exp(-math.lgamma(1 + 1 / k))


def _likeliest_scale(speeds: np.ndarray, counts: np.ndarray, k: float) -> float:
    return speeds[-1] * np.average((speeds / speeds[-1]) ** k, weights=counts) ** (1 / k)


def likeliest(speeds: np.ndarray, counts: np.ndarray) -> Pair:
    """The maximum-likelihood k and c of rising speeds."""
    logs = np.log(speeds / speeds[-1])
    mean_log = np.average(logs, weights=counts)
    k = _solve_shape(lambda k: np.average(logs, weights=counts * np.exp(k * logs)) - mean_log - 1 / k)
    return k, _likeliest_scale(speeds, counts, k)


def _graphical(sample: WindSample, _: Options) -> Pair:
    below = np.cumsum(sample.histogram.shares)
    inside = (below > 0) & (below < 1 - 1e-12)
    if len(np.unique(below[inside])) < 2:
        raise _unfit("The speeds fill fewer than three bins, which gives no line; a smaller bin_width may.")
    k, intercept = np.polyfit(np.log(sample.histogram.edges[1:][inside]), np.log(-np.log1p(-below[inside])), 1)
    return k, np.exp(-intercept / k)


def _mle(sample: WindSample, _: Options) -> Pair:
    return likeliest(sample.speeds, sample.counts)


def _modified_mle(sample: WindSample, _: Options) -> Pair:
    filled = sample.histogram.shares > 0
    if filled.sum() < 2:
        raise _unfit("All speeds fall in one bin; a smaller bin_width would part them.")
    return likeliest(sample.histogram.centres[filled], sample.histogram.shares[filled])


def _energy_pattern(sample: WindSample, _: Options) -> Pair:
    return _keeping_mean(sample, 1 + 3.69 / _pattern_factor(sample) ** 2)


def _power_density(sample: WindSample, _: Options) -> Pair:
    return _keeping_mean(sample, _shape_from_moment(3, _pattern_factor(sample)))


def _justus(sample: WindSample, _: Options) -> Pair:
    return _keeping_mean(sample, _variation(sample) ** -1.086)


def _lysen(sample: WindSample, options: Options) -> Pair:
    k, _ = _justus(sample, options)
    return k, _mean(sample) * (0.568 + 0.433 / k) ** (-1 / k)


def _moments(sample: WindSample, _: Options) -> Pair:
    return _keeping_mean(sample, _shape_from_moment(2, 1 + _variation(sample) ** 2))


def _mabchour(sample: WindSample, options: MabchourOptions) -> Pair:
    if (mean := _mean(sample)) <= 2:
        raise _unfit(f"Mabchour's rule needs a mean speed above 2 m/s, and this one is {mean:.3g} m/s.")
    return _keeping_mean(sample, 1 + (options.a * (mean - 2)) ** 0.51)


def _alternative_mle(sample: WindSample, _: Options) -> Pair:
    k = math.pi / (math.sqrt(6) * sample.deviation(np.log(sample.speeds)))
    return k, _likeliest_scale(sample.speeds, sample.counts, k)


def _energy_intensification(sample: WindSample, _: Options) -> Pair:
    return 3.0, _mean(sample) * _pattern_factor(sample) ** (1 / 3)


def _wasp(sample: WindSample, _: Options) -> Pair:
    mean, log_pattern = _mean(sample), math.log(_pattern_factor(sample))
    if bins := sample.intervals:
        above = sample.mean(np.clip((bins.upper - mean) / (bins.upper - bins.lower), 0, 1))
    else:
        above = sample.mean(sample.speeds > mean)

    def log_scale_over_mean(k: float) -> float:
        return (log_pattern - math.lgamma(1 + 3 / k)) / 3

    k = _solve_shape(lambda k: k * log_scale_over_mean(k) + math.log(-math.log(above)))
    return k, mean * math.exp(log_scale_over_mean(k))


def _estimator(
    function: Callable[[WindSample, Any], Pair],
    title: str,
    rule: str,
    *cautions: Caution,
    reference: str = _ONAY,
    options: type[Options] = NoOptions,
) -> Estimator:
    def estimate(sample: WindSample, chosen: Options) -> tuple[np.ndarray, list[Caution]]:
        theta = np.array(function(sample, chosen))
        if not (np.isfinite(theta).all() and (theta > 0).all()):
            raise _unfit("This estimator gives no positive, finite shape and scale for these speeds.")
        return theta, list(cautions)

    return Estimator(function.__name__.lstrip("_"), title, reference, rule, "weibull", options, estimate)


_SCALE_RULE = "c = m/Γ(1 + 1/k)"
_FORCED_SHAPE = Caution(
    "shape_forced",
    "Onay's equations for energy_intensification are garbled, and this reading of them forces shape = 3 whatever the "
    "data. It matches the power density, but the curve is usually poor.",
)
ESTIMATORS = {
    estimator.name: estimator
    for estimator in (
        _estimator(_graphical, "Graphical method", "Least squares of ln(-ln(1 - F)) on ln(upper bin edge)"),
        _estimator(_mle, "Maximum likelihood", "1/k = Σ v^k ln v / Σ v^k - mean(ln v); c = mean(v^k)^(1/k)"),
        _estimator(_modified_mle, "Modified maximum likelihood", "As mle, on bin centres weighted by frequency"),
        _estimator(_energy_pattern, "Energy pattern factor", f"k = 1 + 3.69/E²; {_SCALE_RULE}"),
        _estimator(_power_density, "Power density", f"Γ(1 + 3/k)/Γ(1 + 1/k)³ = E; {_SCALE_RULE}"),
        _estimator(_justus, "Justus's empirical method", f"k = (s/m)^-1.086; {_SCALE_RULE}"),
        _estimator(_lysen, "Lysen's empirical method", "k = (s/m)^-1.086; c = m (0.568 + 0.433/k)^(-1/k)"),
        _estimator(_moments, "Method of moments", f"Γ(1 + 2/k)/Γ(1 + 1/k)² = 1 + (s/m)²; {_SCALE_RULE}"),
        _estimator(_mabchour, "Mabchour's method", f"k = 1 + (a (m - 2))^0.51; {_SCALE_RULE}", options=MabchourOptions),
        _estimator(_alternative_mle, "Alternative maximum likelihood", "k = π/(√6 std(ln v)); c = mean(v^k)^(1/k)"),
        _estimator(_energy_intensification, "Energy intensification", "c = m E^(1/3); k = 3", _FORCED_SHAPE),
        _estimator(
            _wasp,
            "WAsP method",
            "Match mean(v³) and the share of speeds above m",
            reference="Troen and Petersen 1989, European Wind Atlas",
        ),
    )
}
