"""Every flag, with the field of the request that it sets. Help, specs and hints all come from these tables."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Flag:
    name: str
    field: str
    """A dotted path into the request. Empty for a flag that concerns only the command."""
    kind: Literal["text", "fit", "value", "switch", "choice", "choices", "names", "list", "texts", "values", "ranges"]
    """`value` is a number or JSON. `texts`, `values` and `ranges` are repeatable KEY=... pairs."""
    metavar: str
    help: str
    panel: str = "Options"


def _panel(title: str, *rows: tuple) -> tuple[Flag, ...]:
    return tuple(Flag(name, field, kind, metavar, text, title) for name, field, kind, metavar, text in rows)


JSON = Flag("--json", "", "switch", "", "Print the HTTP reply and nothing else.", "Output")
SPEC = Flag("--spec", "", "text", "FILE.json", "A request, as sent over HTTP. Flags win over it.")
REPORT = Flag("--report", "", "text", "FILE.html", "Write a self-contained report with charts.", "Output")
SEED = Flag("--seed", "seed", "value", "N", "The same seed gives the same numbers. Default 0.", "Search")


def output(formats: str) -> Flag:
    return Flag("--output/-o", "", "text", "FILE", f"Write the result as {formats}.", "Output")


TABLE = _panel(
    "Input",
    ("--column", "columns", "texts", "ROLE=NAME", "The column for a role, such as wind_speed=Ws_avg."),
    ("--unit", "units", "texts", "ROLE=UNIT", "The unit of a role, such as wind_speed=mph."),
    ("--encoding", "read.encoding", "text", "NAME", "Such as cp1252. This and the rest are otherwise detected."),
    ("--separator", "read.separator", "text", "MARK", "One of , ; | tab whitespace none."),
    ("--decimal", "read.decimal", "text", "MARK", "The decimal point or comma."),
    ("--header-row", "read.header_row", "value", "N", "The line with the column names; 0 for none."),
    ("--last-row", "read.last_row", "value", "N", "The last line to read."),
    ("--sheet", "read.sheet", "value", "NAME", "Of a workbook, or its number from 1."),
    ("--day-first/--month-first", "read.day_first", "switch", "", "How to read 01/02/2024."),
    ("--missing", "read.missing", "list", "WORD", "Stands for a missing value. Repeatable."),
)

MODEL_OPTIONS = _panel(
    "Model",
    ("--expression", "model.expression", "text", "FORMULA", "Your own formula, such as 'a*exp(-b*x)'."),
    ("--target", "model.target", "text", "COLUMN", "The column that the formula predicts."),
    ("--degree", "model.degree", "value", "N", "Of a polynomial."),
    ("--cells-in-series", "model.cells_in_series", "value", "N", "Of a PV module."),
    ("--strings-in-parallel", "model.strings_in_parallel", "value", "N", "Of a PV module."),
    ("--temperature-c", "model.temperature_c", "value", "T", "Cell temperature in Celsius."),
    ("--objective", "model.objective", "text", "NAME", "likelihood or histogram; solved or residual."),
    ("--option", "model", "values", "KEY=VALUE", "Any model option. See: swarmfit models NAME"),
)
MODEL = (Flag("--model/-m", "model", "choice", "NAME", "See: swarmfit models", "Model"), *MODEL_OPTIONS)

SEARCH = (
    *_panel(
        "Search",
        ("--algorithm-option", "algorithm", "values", "KEY=VALUE", "See: swarmfit algorithms NAME"),
        ("--space", "algorithm.space", "text", "NAME", "scaled (default) or raw."),
        ("--restarts", "restarts", "value", "N", "Independent runs."),
        ("--polish/--no-polish", "polish", "switch", "", "Finish each run with a local solver."),
        ("--reduce", "reduce", "choice", "NAME", "auto, exact, or kmeans:clusters=60."),
        ("--time-limit", "time_limit", "value", "SECONDS", "Then return the best so far."),
    ),
    SEED,
    *_panel(
        "Fit",
        ("--bound", "bounds", "ranges", "NAME=LOW:HIGH", "Bound a coefficient. An end may be empty."),
        ("--fixed", "fixed", "values", "NAME=VALUE", "Hold a coefficient at a value."),
        ("--initial", "initial", "values", "NAME=VALUE", "A start to try as well. None is needed."),
        ("--loss", "loss", "choice", "NAME", "squared, huber, absolute, or quantile:quantile=0.9."),
        ("--clean", "clean", "choice", "METHOD", "Drop a power curve's faults first: auto or fcm_mahalanobis."),
        ("--confidence", "confidence", "value", "LEVEL", "Of intervals and bands. Default 0.95."),
        ("--bootstrap", "bootstrap", "value", "N", "Resamples for bootstrap intervals."),
    ),
)

FIT = (
    *MODEL,
    *TABLE,
    *_panel(
        "Search",
        ("--algorithm/-a", "algorithm", "choice", "NAME", "Default auto. See: swarmfit algorithms"),
        ("--population", "algorithm.population", "value", "N", "Agents in each run."),
        ("--iterations", "algorithm.iterations", "value", "N", "Steps of each run."),
    ),
    *SEARCH,
)

BATCH = (
    Flag("--group-by/-g", "group_by", "names", "COLUMN", "Or month, calendar_month, year, sector:N. Repeatable."),
    *FIT,
)

COMPARE = (
    Flag("--model/--models/-m", "models", "choices", "NAMES", "Repeatable, or a comma list.", "Model"),
    *MODEL_OPTIONS,
    *TABLE,
    *_panel(
        "Search",
        ("--algorithm/--algorithms/-a", "algorithms", "choices", "NAMES", "Repeatable, or a comma list."),
        ("--population", "population", "value", "N", "Agents in each run."),
        ("--iterations", "iterations", "value", "N", "Equal steps for every algorithm."),
        ("--evaluations", "evaluations", "value", "N", "Equal evaluations for every run, which is fairer."),
    ),
    *SEARCH,
)

CLEAN = (
    Flag("--method", "method", "choice", "NAME", "auto (default) or fcm_mahalanobis."),
    Flag("--option", "method", "values", "KEY=VALUE", "An option of the method, such as threshold=17.664."),
    Flag("--seed", "seed", "value", "N", SEED.help),
    *TABLE,
    Flag("--drop-flagged", "", "switch", "", "Write only the healthy rows, without a flag column.", "Output"),
)

PREDICT = (
    Flag("--fit", "", "text", "FIT.json", "A saved fit, which gives the model and its coefficients."),
    Flag("--coefficient/-c", "coefficients", "values", "NAME=VALUE", "With --model, in place of a saved fit."),
    Flag("--cut-out", "cut_out", "value", "SPEED", "In m/s. Power is zero above it."),
    *MODEL,
    *TABLE,
)

ENERGY = (
    Flag("--power-curve", "power_curve", "fit", "FIT.json", "A saved fit of a power curve."),
    Flag("--distribution", "distribution", "fit", "FIT.json", "A saved fit of a wind-speed distribution."),
    Flag("--cut-out", "cut_out", "value", "SPEED", "In m/s. Power is zero above it."),
    Flag("--rated-power", "rated_power", "value", "POWER", "For the capacity factor, in the curve's unit."),
    Flag("--availability", "availability", "value", "SHARE", "Of the year in which the turbine runs, 0 to 1."),
    Flag("--air-density", "air_density", "value", "KG/M3", "The site's mean, for a normalised curve."),
)
