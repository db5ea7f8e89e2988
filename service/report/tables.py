"""The tables of a result, for the page, the report, the terminal and LaTeX."""

import statistics
from collections.abc import Sequence

from service.report import blocks, labels
from service.report.blocks import Block, Result, column, number, percent, with_unit, words

MOST_GROUPS = 5000
"""Rows of a batch's table. The exports hold them all."""

REASONS = {
    "missing": "Speed or power is absent",
    "out_of_range": "An impossible speed or power",
    "stuck_sensor": "A value repeats as no live sensor would",
    "stopped": "No power in good wind",
    "curtailed": "Power held below the curve",
    "scatter": "Far from the curve",
    "non_positive": "Speed or power is zero or below; set aside",
    "outlier": "Past the threshold of Mahalanobis distance",
}


def coefficient_table(fit: Result, title: str = "") -> Block | None:
    level = percent(fit["confidence"])
    columns = [words("Coefficient"), column("Value"), words("Unit"), column("Std. error")]
    columns.append(column(f"{level} interval", minor=True))
    resampled = (fit.get("bootstrap") or {}).get("confidence_intervals")
    if resampled:
        columns.append(column("Bootstrap interval", minor=True))
    rows = [
        [
            name,
            number(value, 7),
            fit["coefficient_units"].get(name, ""),
            number(fit["standard_errors"].get(name), 3),
            *(_interval(intervals.get(name)) for intervals in (fit["confidence_intervals"], resampled) if intervals),
        ]
        for name, value in fit["coefficients"].items()
    ]
    return blocks.table(columns, rows, title)


def _interval(ends: Sequence[float] | None) -> str:
    return f"{number(ends[0], 5)} to {number(ends[1], 5)}" if ends else blocks.UNKNOWN


def ranking_table(comparison: Result) -> Block | None:
    columns = [column("Rank"), words("Model"), words("Algorithm"), column("Best"), column("Mean")]
    columns += [column(label, minor=True) for label in ("BIC", "Std. dev.", "Evaluations", "Seconds", "Worst")]
    digits = {"best": 7, "mean": 7, "bic": 6, "std": 3, "evaluations": 0}
    rows = (
        [
            str(row["rank"]),
            row["model"],
            row["algorithm"],
            *(number(row[name], places) for name, places in digits.items()),
            f"{row['seconds']:.2f}",
            number(row["worst"], 7),
        ]
        for row in comparison["table"]
    )
    measures = " or ".join(dict.fromkeys(map(labels.objective_label, comparison["results"])))
    note = f"Best, mean and worst are over the restarts. Measure: {measures}."
    return blocks.without(blocks.table(columns, rows, note=note), _about_models(comparison))


def _about_models(comparison: Result) -> tuple[str, ...]:
    """The columns that say nothing when there is only one model."""
    return ("Model", "BIC") if len({row["model"] for row in comparison["table"]}) == 1 else ()


def histogram_table(comparison: Result) -> Block | None:
    columns = [words("Model"), words("Algorithm"), column("Mean rank"), column("RMSE (s/m)"), column("R²")]
    columns += [column("Energy error"), column("Chi-square", minor=True), column("Nearest bins", minor=True)]
    rows = (
        [
            score["model"],
            score["algorithm"],
            f"{score['mean_rank']:.1f}",
            *(labels.figure(name, score[name], "", 4)[1] for name in ("rmse", "r2", "wind_energy_error", "chi_square")),
            number(score["nearest_bins"]),
        ]
        for score in sorted(comparison["histogram_scores"], key=lambda score: score["mean_rank"])
    )
    note = "The mean rank is over RMSE, R², chi-square, energy error, and the bins in which an entry is nearest."
    return blocks.without(blocks.table(columns, rows, "Scores on the histogram", note), _about_models(comparison))


def significance_tables(comparison: Result) -> list[Block | None]:
    tests = comparison["statistics"]
    tables = [
        blocks.table(
            [words("Algorithm"), column("Mean rank")],
            ([name, f"{rank:.2f}"] for name, rank in sorted(test["mean_ranks"].items(), key=lambda item: item[1])),
            f"Friedman test on {test['model']}",
            f"Chi-square {number(test['chi_square'], 4)}. {test['verdict']}",
        )
        for test in tests["friedman_by_model"]
    ]
    columns = [words("Model"), words("First"), words("Second"), words("Better"), column("p (Holm)")]
    columns += [column("Effect size"), column("Power", minor=True)]
    rows = (
        [
            *(test[name] for name in ("model", "first", "second")),
            test["winner"] or ("neither (rounding)" if "rounding" in test["verdict"] else "neither"),
            number(test["p_holm"], 3),
            f"{test['effect_size']:.2f}",
            f"{test['power']:.2f}",
        ]
        for test in tests["wilcoxon"]
    )
    note = "Paired by restart, at the 5% level. A positive effect size favours the first."
    pairs = blocks.table(columns, rows, "Wilcoxon signed-rank tests", note)
    return [*tables, blocks.without(pairs, _about_models(comparison))]


def by_fit_quality(batch: Result) -> list[Result]:
    """The fitted groups, worst first."""
    fitted = [group for group in batch["groups"] if "result" in group]
    return sorted(fitted, key=lambda group: -(group["result"]["goodness_of_fit"]["rmse"] or 0))


def group_table(batch: Result, groups: Sequence[Result], title: str = "", note: str = "") -> Block | None:
    fits = [group["result"] for group in groups]
    if not fits:
        return None
    units = {name: unit for fit in fits for name, unit in fit["coefficient_units"].items()}
    names = list(dict.fromkeys(name for fit in fits for name in fit["coefficients"]))
    columns = [words(" / ".join(batch["group_by"])), column("Rows"), column(with_unit("RMSE", labels.y_unit(fits[0])))]
    columns += [column("R²"), *(column(with_unit(name, units.get(name)), minor=True) for name in names)]
    rows = (
        [
            labels.key_text(group),
            number(fit["data"]["used"]),
            *(labels.figure(name, fit["goodness_of_fit"][name], "", 4)[1] for name in ("rmse", "r2")),
            *(number(fit["coefficients"].get(name), 5) for name in names),
            str(len(fit["warnings"])),
        ]
        for group, fit in zip(groups, fits, strict=True)
    )
    unneeded = () if any(fit["warnings"] for fit in fits) else ("Warnings",)
    return blocks.without(blocks.table([*columns, column("Warnings", minor=True)], rows, title, note), unneeded)


def failure_table(batch: Result) -> Block | None:
    failed = [group for group in batch["groups"] if "error" in group][:MOST_GROUPS]
    rows = ([labels.key_text(group), group["error"]["detail"]] for group in failed)
    return blocks.table([words(" / ".join(batch["group_by"])), words("Cause")], rows, "Not fitted")


def spread_table(fits: list[Result]) -> Block | None:
    rows = []
    for name, unit in fits[0]["coefficient_units"].items():
        values = [value for fit in fits if (value := fit["coefficients"].get(name)) is not None]
        if values:
            spread = (statistics.median(values), min(values), max(values))
            rows.append([name, number(spread[0]), unit, *map(number, spread[1:])])
    return blocks.table(
        [words("Coefficient"), column("Median"), words("Unit"), column("Lowest"), column("Highest")], rows
    )


def flag_table(cleaning: Result) -> Block | None:
    rows = (
        [reason, number(count), percent(count / len(cleaning["flags"])), REASONS.get(reason, "")]
        for reason, count in cleaning["counts"].items()
    )
    return blocks.table([words("Flag"), column("Rows"), column("Share"), words("Meaning", minor=True)], rows)


def cluster_table(cleaning: Result) -> Block | None:
    columns = [column("Cluster"), column("Speed (m/s)"), column(labels.power_label(cleaning))]
    rows = (
        [
            str(place),
            *(number(value, 4) for value in cluster["centre"]),
            *(number(cluster[name]) for name in ("size", "flagged")),
            percent(cluster["flagged_share"]),
        ]
        for place, cluster in enumerate(cleaning["clusters"] or ())
    )
    return blocks.table([*columns, column("Rows"), column("Flagged"), column("Share")], rows)
