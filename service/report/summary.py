"""A result in words and tables, the answer first. Needs no JAX and no data."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from service import VERSION
from service.report import blocks, labels
from service.report.blocks import Block, Result, column, counted, number, percent, section, with_unit, words

MOST_GROUPS = 5000
"""Rows of a batch's table. The exports hold them all."""

STOPPED_BY = {
    "iterations": "all iterations done",
    "converged": "converged",
    "time_limit": "time limit",
    "closed_form": "closed form",
}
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

Charts = dict[str, list[Block]]
Outline = tuple[str, str, list[Block]]
"""Title, subtitle and sections."""


def summarise(task: str, result: Result, filename: str | None = None, charts: Charts | None = None) -> dict[str, Any]:
    title, subtitle, sections = _OUTLINES[task](result, defaultdict(list, charts or {}))
    run = result.get("run")
    return {
        "task": task,
        "title": title,
        "subtitle": " · ".join(part for part in (filename, subtitle) if part),
        "sections": [part for part in sections if part["blocks"]],
        "footer": f"Swarmfit {run['version'] if run else VERSION}" + (f" · {_timing(run)}" if run else ""),
    }


def _timing(run: Result) -> str:
    compiling = f", {run['compile_seconds']:.1f} s of it compiling" if run["compile_seconds"] >= 0.05 else ""
    return f"seed {run['seed']} · {run['seconds']:.2f} s on {run['device']}{compiling}"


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


def _answer(fit: Result) -> list[Block | None]:
    known = fit["goodness_of_fit"] | fit["derived"]
    names = (name for name in labels.KEY_FIGURES[labels.family(fit)] if known.get(name) is not None)
    key_figures = (labels.figure(name, known[name], labels.y_unit(fit), 4) for name in names)
    return [blocks.equation(fit["equation"]), coefficient_table(fit), blocks.figures(key_figures, headline=True)]


def _rows_used(data: Result) -> str:
    return f"{data['used']:,} of {counted(data['rows'], 'row')} used"


def _data_figures(data: Result) -> Iterable[tuple[str, str, str]]:
    for role, name in data["columns"].items():
        if role != name or data["units"].get(role):
            yield f"Column of {labels.plain(role)}", name, "" if (unit := data["units"].get(role, "")) in name else unit
    for reason, count in data["dropped"].items():
        yield f"Dropped: {labels.plain(reason)}", number(count), ""


def _fit(fit: Result, charts: Charts) -> Outline:
    unit, restarts, run = labels.y_unit(fit), fit["restarts"], fit["run"]
    method = [("Algorithm", fit["algorithm"]["name"], ""), ("Stopped by", STOPPED_BY[run["stopped_by"]], "")]
    if run["stopped_by"] != "closed_form":
        method.append(("Restarts at the best", f"{restarts['at_best']} of {len(restarts['values'])}", ""))
        method.append(("Evaluations", number(run["evaluations"]), ""))
    if fit["loss"] and fit["loss"]["name"] != "squared":
        method.append(("Loss", labels.described(fit["loss"]), ""))
    method += [*labels.option_figures(fit["model"]), *labels.option_figures(fit["algorithm"])]
    return (
        _model_title(fit),
        _rows_used(fit["data"]),
        [
            section("", *_answer(fit), blocks.warnings(fit["warnings"])),
            section("The fit against the data", *charts["fit"]),
            section("Goodness of fit", blocks.figures(labels.all_figures(fit["goodness_of_fit"], unit))),
            section("Derived figures", blocks.figures(labels.all_figures(fit["derived"], unit))),
            section("Data and method", blocks.figures([*_data_figures(fit["data"]), *method])),
        ],
    )


def _model_title(fit: Result) -> str:
    family = labels.family(fit)
    return "Fitted formula" if family == "formula" else f"{labels.FAMILY_TITLES[family]}: {fit['model']['name']}"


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
            test["winner"] or "neither",
            number(test["p_holm"], 3),
            f"{test['effect_size']:.2f}",
            f"{test['power']:.2f}",
        ]
        for test in tests["wilcoxon"]
    )
    note = "Paired by restart, at the 5% level. A positive effect size favours the first."
    pairs = blocks.table(columns, rows, "Wilcoxon signed-rank tests", note)
    return [*tables, blocks.without(pairs, _about_models(comparison))]


def _compare(comparison: Result, charts: Charts) -> Outline:
    best, first = comparison["results"][0], comparison["table"][0]
    models, algorithms = ({row[kind] for row in comparison["table"]} for kind in ("model", "algorithm"))
    failures = ([pair["model"], pair["algorithm"], pair["error"]["detail"]] for pair in comparison["failures"])
    return (
        f"Comparison of {counted(len(models), 'model')} and {counted(len(algorithms), 'algorithm')}",
        _rows_used(best["data"]),
        [
            section(
                f"Best: {first['model']} by {first['algorithm']}",
                *_answer(best),
                blocks.warnings([*comparison["warnings"], *best["warnings"]]),
            ),
            section(
                "Ranking",
                ranking_table(comparison),
                blocks.table([words("Model"), words("Algorithm"), words("Cause")], failures, "Not fitted"),
                *charts["search"],
            ),
            section("Significance", *charts["significance"], *significance_tables(comparison)),
            section("The fit against the data", *charts["fit"]),
        ],
    )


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


def _spread_table(fits: list[Result]) -> Block | None:
    rows = []
    for name, unit in fits[0]["coefficient_units"].items():
        values = [value for fit in fits if (value := fit["coefficients"].get(name)) is not None]
        if values:
            spread = (statistics.median(values), min(values), max(values))
            rows.append([name, number(spread[0]), unit, *map(number, spread[1:])])
    return blocks.table(
        [words("Coefficient"), column("Median"), words("Unit"), column("Lowest"), column("Highest")], rows
    )


def _group_warnings(fitted: list[Result]) -> Iterable[Result]:
    """Each kind once, with the first group that has it."""
    notices = [(notice["code"], notice["message"], group) for group in fitted for notice in group["result"]["warnings"]]
    groups_with = Counter(code for code, _ in {(code, id(group)) for code, _, group in notices})
    for code, message, group in notices:
        if count := groups_with.pop(code, 0):
            others = f" and {counted(count - 1, 'other')}" if count > 1 else ""
            yield {"message": f"Group {labels.key_text(group)}{others}: {message}"}


def _batch(batch: Result, charts: Charts) -> Outline:
    groups = batch["groups"]
    fitted = [group for group in groups if "result" in group]
    subtitle = f"{len(fitted):,} of {counted(len(groups), 'group')} fitted, by {' and '.join(batch['group_by'])}"
    if not fitted:
        return "Batch", subtitle, [section("", blocks.warnings(batch["warnings"]), failure_table(batch))]
    fits, ranked = [group["result"] for group in fitted], by_fit_quality(batch)
    unit = labels.y_unit(fits[0])
    errors = [group["result"]["goodness_of_fit"]["rmse"] or 0.0 for group in ranked]
    key_figures = [
        ("Groups fitted", number(len(fitted)), ""),
        ("Groups not fitted", number(len(groups) - len(fitted)), ""),
        ("Median RMSE", number(statistics.median(errors), 4), unit),
        ("Worst RMSE", number(errors[0], 4), unit),
    ]
    listed, note = fitted, ""
    if len(fitted) > MOST_GROUPS:
        listed, note = ranked[:MOST_GROUPS], f"The {MOST_GROUPS:,} worst fits. The CSV export holds every group."
    return (
        _model_title(fits[0]),
        subtitle,
        [
            section(
                "",
                blocks.equation(fits[0]["equation"]),
                _spread_table(fits),
                blocks.figures(key_figures, headline=True),
                blocks.warnings([*batch["warnings"], *_group_warnings(fitted)]),
            ),
            section("Groups", group_table(batch, listed, note=note), failure_table(batch)),
            section("Spread of the coefficients", *charts["spread"]),
            section("The worst fits", *charts["worst"]),
        ],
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


def _clean(cleaning: Result, charts: Charts) -> Outline:
    rows, healthy = len(cleaning["flags"]), cleaning["flags"].count(None)
    key_figures = [
        ("Healthy rows", number(healthy), ""),
        ("Flagged rows", number(rows - healthy), ""),
        ("Share flagged", percent(1 - healthy / max(rows, 1)), ""),
    ]
    if cleaning["rated_power"] is not None:
        key_figures.append(labels.figure("rated_power", cleaning["rated_power"], labels.power_unit(cleaning), 4))
    method = [*_data_figures({**cleaning["data"], "dropped": {}}), *labels.option_figures(cleaning["method"])]
    if cleaning["objective"] is not None:
        method.append(("Objective J", number(cleaning["objective"]), ""))
    answer = (blocks.figures(key_figures, headline=True), flag_table(cleaning), blocks.warnings(cleaning["warnings"]))
    return (
        f"Cleaned power curve: {cleaning['method']['name']}",
        f"{rows - healthy:,} of {counted(rows, 'row')} flagged",
        [
            section("", *answer),
            section("The flagged rows", *charts["flags"]),
            section("Clusters", *charts["clusters"], cluster_table(cleaning)),
            section("Data and method", blocks.figures(method)),
        ],
    )


_OUTLINES = {"fit": _fit, "batch": _batch, "compare": _compare, "clean": _clean}
