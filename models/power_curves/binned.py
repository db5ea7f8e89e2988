"""The method of bins."""

import re
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field

from jaxopt_core.errors import InputError
from models.base import Assessment, Coefficient, Sample
from models.power_curves.base import PowerCurve


class Binned(PowerCurve):
    name = "binned"
    title = "Mean power in bins of wind speed"
    reference = "IEC 61400-12-1, method of bins"

    bin_width: float = Field(0.5, ge=0.1, le=5)
    """In m/s. Bins are centred on its multiples."""
    speed_range: tuple[float, float] | None = None
    """The centres of the first and last bin. The data set it."""

    def equation(self) -> str:
        return "P = each bin's mean power at the bin's centre, joined by straight lines"

    def _index(self, speed: np.ndarray) -> np.ndarray:
        return np.floor(speed / self.bin_width + 0.5).astype(int)

    def _centres(self) -> np.ndarray:
        if self.speed_range is None:
            return np.zeros(0)
        first, last = self._index(np.clip(self.speed_range, 0, 100))
        return np.arange(first, last + 1) * self.bin_width

    def coefficients(self) -> tuple[Coefficient, ...]:
        return tuple(
            Coefficient(f"p_{centre:g}", "{power}", f"mean power near {centre:g} m/s") for centre in self._centres()
        )

    def _spanning(self, speeds: np.ndarray) -> Self:
        ends = self._index(np.array([speeds.min(), speeds.max()])) * self.bin_width
        return self.model_copy(update={"speed_range": tuple(ends.tolist())})

    def has_gaps(self) -> bool:
        return True

    def known_range(self) -> tuple[float, float] | None:
        return self.speed_range and (self.speed_range[0] - self.bin_width / 2, self.speed_range[1] + self.bin_width / 2)

    def settle(self, sample: Sample) -> Self:
        return self._spanning(sample.x[0])

    def adopt(self, coefficient_names: Sequence[str]) -> Self:
        speeds = [float(name[2:]) for name in coefficient_names if re.fullmatch(r"p_\d{1,2}(\.\d+)?", name, re.ASCII)]
        if not speeds:
            raise InputError(
                "missing_coefficient", "binned needs a fit's coefficients, such as p_4 and p_4.5.", "coefficients"
            )
        return self._spanning(np.array(speeds))

    def _bin_means(self, sample: Sample, values: np.ndarray) -> np.ndarray:
        index = self._index(sample.x[0])
        weight = np.ones(len(index)) if sample.weight is None else sample.weight
        return np.bincount(index - index.min(), weight * values) / np.bincount(index - index.min(), weight)

    def _counts(self, sample: Sample) -> np.ndarray:
        index = self._index(sample.x[0])
        return np.bincount(index - index.min())

    def tabulate(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        index, counts = self._index(sample.x[0]), self._counts(sample)
        means = self._bin_means(sample, sample.y)
        variances = self._bin_means(sample, (sample.y - means[index - index.min()]) ** 2)
        return means, np.where(counts > 1, np.sqrt(variances / (counts - 1)), np.nan)

    def predict(self, theta: np.ndarray, x: np.ndarray) -> np.ndarray:
        filled = ~np.isnan(theta)
        return np.interp(x[0], self._centres()[filled], theta[filled])

    def assess(self, theta: np.ndarray, sample: Sample, free: int) -> Assessment:
        assessment = super().assess(theta, sample, free)
        columns = (self._centres(), self._counts(sample), self._bin_means(sample, sample.x[0]), theta)
        assessment.derived["bins"] = [
            {"centre": centre, "rows": rows, "mean_speed": speed if rows else None, "power": power if rows else None}
            for centre, rows, speed, power in zip(*(column.tolist() for column in columns), strict=True)
        ]
        return assessment
