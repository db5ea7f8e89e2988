"""Wind-turbine power curves."""

from models.power_curves.binned import Binned
from models.power_curves.logistic import Logistic3, Logistic4, Logistic5
from models.power_curves.mht import ModifiedHyperbolicTangent
from models.power_curves.polynomial import Polynomial

POWER_CURVES = (Logistic3, Logistic4, Logistic5, Polynomial, ModifiedHyperbolicTangent, Binned)
