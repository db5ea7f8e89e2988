"""A result in words and tables, the answer first. Needs no JAX and no data."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

from service import VERSION
from service.report import blocks, labels, tables
from service.report.blocks import Block, Result, counted, number, percent, section, words

STOPPED_BY = {
    "iterations": "all iterations done",
    "converged": "converged",
    "time_limit": "time limit",
    "closed_form": "closed form",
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


def _answer(fit: Result) -> list[Block | None]:
    known = fit["goodness_of_fit"] | fit["derived"]
    names = (name for name in labels.KEY_FIGURES[labels.family(fit)] if known.get(name) is not None)
    key_figures = (labels.figure(name, known[name], labels.y_unit(fit), 4) for name in names)
    return [blocks.equation(fit["equation"]), tables.coefficient_table(fit), blocks.figures(key_figures, headline=True)]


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
                tables.ranking_table(comparison),
                tables.histogram_table(comparison),
                blocks.table([words("Model"), words("Algorithm"), words("Cause")], failures, "Not fitted"),
                *charts["search"],
            ),
            section("Significance", *charts["significance"], *tables.significance_tables(comparison)),
            section("The fit against the data", *charts["fit"]),
        ],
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
        return "Batch", subtitle, [section("", blocks.warnings(batch["warnings"]), tables.failure_table(batch))]
    fits, ranked = [group["result"] for group in fitted], tables.by_fit_quality(batch)
    unit = labels.y_unit(fits[0])
    errors = [group["result"]["goodness_of_fit"]["rmse"] or 0.0 for group in ranked]
    key_figures = [
        ("Groups fitted", number(len(fitted)), ""),
        ("Groups not fitted", number(len(groups) - len(fitted)), ""),
        ("Median RMSE", number(statistics.median(errors), 4), unit),
        ("Worst RMSE", number(errors[0], 4), unit),
    ]
    listed, note = fitted, ""
    if len(fitted) > tables.MOST_GROUPS:
        listed, note = (
            ranked[: tables.MOST_GROUPS],
            f"The {tables.MOST_GROUPS:,} worst fits. The CSV export holds every group.",
        )
    return (
        _model_title(fits[0]),
        subtitle,
        [
            section(
                "",
                blocks.equation(fits[0]["equation"]),
                tables.spread_table(fits),
                blocks.figures(key_figures, headline=True),
                blocks.warnings([*batch["warnings"], *_group_warnings(fitted)]),
            ),
            section("Groups", tables.group_table(batch, listed, note=note), tables.failure_table(batch)),
            section("Spread of the coefficients", *charts["spread"]),
            section("The worst fits", *charts["worst"]),
        ],
    )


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
    answer = (
        blocks.figures(key_figures, headline=True),
        tables.flag_table(cleaning),
        blocks.warnings(cleaning["warnings"]),
    )
    return (
        f"Cleaned power curve: {cleaning['method']['name']}",
        f"{rows - healthy:,} of {counted(rows, 'row')} flagged",
        [
            section("", *answer),
            section("The flagged rows", *charts["flags"]),
            section("Clusters", *charts["clusters"], tables.cluster_table(cleaning)),
            section("Data and method", blocks.figures(method)),
        ],
    )


_OUTLINES = {"fit": _fit, "batch": _batch, "compare": _compare, "clean": _clean}
