"""The result of cleaning a power curve."""

from typing import Any

from api_schemas.base import Notice, Schema
from api_schemas.results import DataSummary, Run


class Cluster(Schema):
    centre: tuple[float, float]
    """Speed and power."""
    size: int
    flagged: int
    flagged_share: float


class CleanResult(Schema):
    method: dict[str, Any]
    """`name` and every option as resolved."""
    flags: list[str | None]
    """One per input row: null for a healthy row, else the reason."""
    counts: dict[str, int]
    """Rows by reason."""
    rated_power: float | None = None
    clusters: list[Cluster] | None = None
    """`fcm_mahalanobis` only, by rising speed."""
    objective: float | None = None
    """`fcm_mahalanobis` only: the fuzzy c-means objective J."""
    cluster: list[int | None] | None = None
    """With the option `details`: each row's strongest cluster."""
    membership: list[float | None] | None = None
    """With the option `details`: each row's membership of that cluster."""
    distance: list[float | None] | None = None
    """With the option `details`: each row's squared Mahalanobis distance."""
    data: DataSummary
    warnings: list[Notice]
    run: Run
