"""Every model by name. A new one is a module and an entry in its family's tuple."""

from models.base import Model
from models.diodes import DIODES
from models.distributions import DISTRIBUTIONS
from models.formula import Formula
from models.power_curves import POWER_CURVES

_ALL: list[type[Model]] = [*POWER_CURVES, *DISTRIBUTIONS, *DIODES, Formula]
MODELS = {model.name: model for model in _ALL}
