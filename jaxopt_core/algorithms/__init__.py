"""The registry of population algorithms. A new one is a module and a line here."""

from jaxopt_core.algorithms import mpa, shade
from jaxopt_core.algorithms.base import Algorithm

ALGORITHMS: dict[str, Algorithm] = {algorithm.name: algorithm for algorithm in (mpa.MPA, shade.SHADE)}
