"""The result of a comparison."""

from api_schemas.base import Notice, Schema
from api_schemas.errors import Problem
from api_schemas.results import FitResult, Run


class RankedPair(Schema):
    """A row of the ranked table. Row i describes `results[i]`."""

    rank: int
    model: str
    """The model's name, with its options where two entries share a name."""
    algorithm: str
    best: float
    mean: float
    median: float
    worst: float
    std: float
    rmse: float | None
    bic: float | None
    evaluations: int
    seconds: float
    """Without compilation."""


class Friedman(Schema):
    model: str
    mean_ranks: dict[str, float]
    """By algorithm; 1 is best."""
    chi_square: float
    p_value: float
    verdict: str


class Wilcoxon(Schema):
    model: str
    first: str
    second: str
    statistic: float
    p_value: float
    p_holm: float
    effect_size: float
    """The matched-pairs rank-biserial correlation; positive when `first` does better."""
    power: float
    winner: str | None
    """Null when the corrected test finds no difference at the 5% level."""
    verdict: str


class Statistics(Schema):
    friedman: Friedman | None
    """On the best model. Null with fewer than two algorithms or restarts."""
    friedman_by_model: list[Friedman]
    wilcoxon: list[Wilcoxon]
    """One per pair of algorithms on each model."""


class HistogramScore(Schema):
    """How a fitted distribution scores on the observed histogram, whatever it was fitted by."""

    model: str
    algorithm: str
    rmse: float | None
    r2: float | None
    chi_square: float | None
    wind_energy_error: float | None
    nearest_bins: int
    """The bins in which no other entry is nearer to the observed density."""
    ranks: dict[str, int]
    """By each of the five figures, among the entries with the same histogram. 1 is best; ties share a rank."""
    mean_rank: float


class FailedPair(Schema):
    model: str
    algorithm: str
    error: Problem


class CompareResult(Schema):
    results: list[FitResult]
    """Best first."""
    table: list[RankedPair]
    statistics: Statistics
    histogram_scores: list[HistogramScore] = []
    """Distributions only, best mean rank first."""
    failures: list[FailedPair]
    warnings: list[Notice]
    run: Run
