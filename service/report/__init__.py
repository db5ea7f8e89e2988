"""What a result looks like. One view, built here, is drawn by the page and the report, and printed by the terminal."""

from typing import TYPE_CHECKING, Any

from service.report.document import render_report
from service.report.summary import summarise

if TYPE_CHECKING:
    from service.tables import Table

__all__ = ["build_view", "render_report", "summarise"]


def build_view(
    task: str, spec: Any, table: "Table", result: dict[str, Any], filename: str | None = None
) -> dict[str, Any]:
    """The summary of a result with its charts, as JSON. It evaluates the model, so it imports JAX."""
    import numpy as np

    from service.report.charts import CHARTS

    with np.errstate(all="ignore"):
        return summarise(task, result, filename, CHARTS[task](spec, table, result))
