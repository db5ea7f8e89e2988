"""The charts of each task, by the place in the summary where they go."""

from collections.abc import Callable
from typing import Any

from service.report.charts.batch import batch_charts
from service.report.charts.cleaning import clean_charts
from service.report.charts.comparison import compare_charts
from service.report.charts.fit import fit_charts

CHARTS: dict[str, Callable[..., Any]] = {
    "fit": fit_charts,
    "batch": batch_charts,
    "compare": compare_charts,
    "clean": clean_charts,
}
