"""Wind-speed distributions, and the classical estimators of Weibull's."""

from models.base import Model
from models.distributions import mixtures, single
from models.distributions.base import Distribution
from models.distributions.estimators import ESTIMATORS

DISTRIBUTIONS: tuple[type[Model], ...] = (
    single.Weibull,
    mixtures.WeibullMixture,
    single.Rayleigh,
    single.Gamma,
    single.Lognormal,
    single.LogLogistic,
    single.InverseWeibull,
    single.Burr,
    single.ExtremeValue,
    single.TruncatedNormal,
    mixtures.Mixture,
)

__all__ = ["DISTRIBUTIONS", "ESTIMATORS", "Distribution"]
