"""Our cleaning method: a robust curve, and one rule for each kind of fault."""

import numpy as np
from pydantic import Field

from models.base import Caution
from models.cleaning import spells
from models.cleaning.base import Cleaner, Cleaning, screen, spread_over
from models.cleaning.reference_curve import IDLE, expectation

_LEAST_ROWS = 50
_TOO_FEW = Caution(
    "too_few_rows_to_clean",
    f"Fewer than {_LEAST_ROWS} rows are usable, too few to tell a fault from the curve. Only missing, impossible and "
    "frozen values are flagged.",
)
_INTERLEAVED = Caution(
    "several_turbines",
    "The rows seem to come from several turbines. They were judged against one curve, and frozen or curtailed spells "
    "may be missed. Clean each turbine on its own, for example with batch and group_by.",
)
_SORTED = Caution(
    "not_in_time_order",
    "The rows are sorted by speed or power, so frozen values cannot be found. Give a time column to find them.",
)


class Auto(Cleaner):
    """Finds stops, curtailment, frozen sensors and scatter, and gives the reason for each row."""

    name = "auto"
    title = "Robust curve with a rule for each kind of fault"
    source = "Swarmfit"

    sigmas: float = Field(4.0, ge=2, le=20)
    """How many robust standard deviations from the curve make a row an outlier."""

    def flag(self, speed: np.ndarray, power: np.ndarray, time: np.ndarray | None, seed: int) -> Cleaning:
        reasons, rows, rating = screen(speed, power)
        repeated_times = False
        if time is not None:
            order, repeated_times = spells.time_order(time[rows])
            rows = rows[order]
        # Rounding makes the shares, and so the flags, the same in W, kW and MW.
        wind, share = speed[rows], np.round(power[rows] / rating, 9)
        in_time_order = not (spells.is_sorted(wind) or spells.is_sorted(share))
        cautions = [] if in_time_order else [_SORTED]
        if repeated_times or (in_time_order and spells.seems_interleaved(wind)):
            cautions.append(_INTERLEAVED)

        stuck = spells.frozen_speed(wind, share) & in_time_order
        if np.count_nonzero(~stuck) < _LEAST_ROWS:
            faults = {"stuck_sensor": stuck} | dict.fromkeys(("stopped", "curtailed", "scatter"), stuck)
            cautions = [_TOO_FEW]
        else:
            faults = self._faults(wind, share, stuck, in_time_order)
        reasons |= spread_over(rows, faults, len(speed))
        if (faulty := np.any(list(faults.values()), axis=0).mean()) > 0.4:
            message = f"{faulty:.0%} of the usable rows are flagged. Look at the curve before you rely on the rest."
            cautions.append(Caution("many_flagged", message))
        return Cleaning(reasons, rating, cautions)

    def _faults(self, wind: np.ndarray, share: np.ndarray, stuck: np.ndarray, in_order: bool) -> dict[str, np.ndarray]:
        expected = expectation(wind, share, ~stuck)
        gap, limit = share - expected.power, expected.limit(self.sigmas)
        too_low, too_high = (gap < -limit) & ~stuck, gap > limit
        return {
            "stuck_sensor": stuck | (spells.frozen_power(share, too_high) & in_order),
            "stopped": (share <= IDLE) & expected.productive,
            "curtailed": spells.curtailed(share, expected, too_low, in_order),
            "scatter": too_low | too_high,
        }
