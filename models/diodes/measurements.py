"""Measured I-V points: their sign convention, and the noise in them."""

import numpy as np

from jaxopt_core.errors import InputError
from models.base import Caution


def oriented(voltage: np.ndarray, current: np.ndarray) -> tuple[np.ndarray, np.ndarray, tuple[Caution, ...]]:
    """The curve with generated current and forward voltage positive, and a caution for each sign that was changed."""
    lowest, highest, short = current[voltage.argmin()], current[voltage.argmax()], current[np.abs(voltage).argmin()]
    size = np.abs(current).max()
    # A dark curve has no short-circuit current to go by, only its slope.
    dark = abs(short) < 0.02 * size
    flip_current = highest > lowest if dark else short < 0
    rises = (highest - lowest) * (-1 if flip_current else 1) > 0.5 * size
    flip_voltage = not dark and (voltage.max() <= 0 or (rises and -voltage.min() > voltage.max()))
    if rises and not flip_voltage:
        raise InputError(
            "not_an_iv_curve",
            f"The current goes from {lowest:g} to {highest:g} as the voltage rises, but a PV device's falls towards "
            "zero. Check which columns hold the voltage and the current.",
            "columns",
        )
    cautions = tuple(
        Caution("flipped_sign", f"The sign of the {quantity} was flipped, so that {convention} is positive.")
        for flipped, quantity, convention in (
            (flip_current, "current", "generated current"),
            (flip_voltage, "voltage", "forward voltage"),
        )
        if flipped
    )
    return -voltage if flip_voltage else voltage, -current if flip_current else current, cautions


def noise_weights(voltage: np.ndarray, current: np.ndarray, slope: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Inverse variances of the residuals, with a mean of one.

    Each meter is given a constant error and one in proportion to its reading; an error in voltage reaches the current
    through dI/dV (Orear's effective variance). The four sizes are fitted to the squared residuals.
    """
    from scipy.optimize import nnls

    sources = np.stack([np.ones_like(current), current, slope, slope * voltage], axis=1) ** 2
    sources /= np.maximum(sources.mean(axis=0), 1e-300)
    squares = residuals**2 / max(float(np.mean(residuals**2)), 1e-300)
    variance = np.ones_like(current)
    for _ in range(8):
        sizes, _ = nnls(sources / variance[:, None], squares / variance)
        # The floor keeps a few lucky points from taking all the weight.
        variance = np.maximum(sources @ sizes, 1e-4)
    return 1 / variance / np.mean(1 / variance)
