"""Views of what has no report: predictions, energy, an inspection and the catalogue."""

import json
from typing import Any

from service.report import blocks, labels
from service.report.blocks import Block, Result, column, counted, number, percent, section, words
from service.report.summary import Outline


def predictions(result: Result, shown: int) -> Outline:
    values, marks = result["predictions"], result["extrapolated"]
    rows = (
        [number(place + 1), number(value), "extrapolated" if marks and marks[place] else ""]
        for place, value in enumerate(values[:shown])
    )
    note = f"The first {shown} rows. --output FILE.csv writes them all." if len(values) > shown else ""
    table = blocks.table([column("Row"), column("Prediction"), words("")], rows, note=note)
    return "Predictions", counted(len(values), "row"), [section("", table, blocks.warnings(result["warnings"]))]


def energy(result: Result) -> Outline:
    unit = result["energy_unit"]
    power_unit = (unit or "").removesuffix("h")
    figures = [
        ("Annual energy", number(result["annual_energy"]), unit or "× the curve's unit × h"),
        ("Capacity factor", percent(result["capacity_factor"]), ""),
        ("Full-load hours", number(result["full_load_hours"], 4), "h"),
        ("Mean power", number(result["mean_power"], 5), power_unit),
        ("Rated power", number(result["rated_power"], 5), power_unit),
        ("Cut-out speed", number(result["cut_out"]), "m/s"),
        ("Availability", percent(result["availability"]), ""),
        ("Calms", percent(result["calm_fraction"]), ""),
        ("Extrapolated share", percent(result["extrapolated_share"]), ""),
    ]
    return "Energy", "", [section("", blocks.figures(figures), blocks.warnings(result["warnings"]))]


def inspection(result: Result) -> Outline:
    role_of = {name: role for role, names in result["roles"].items() for name in (names, *names.split(" + "))}
    maybe = {
        name: f"{role}?"
        for role, names in result["candidates"].items()
        if role not in result["roles"]
        for name in names
    }
    rows = (
        [
            found["name"],
            role_of.get(found["name"]) or maybe.get(found["name"], ""),
            result["units"].get(role_of.get(found["name"])) or found["unit"] or "",
            number(found["missing"]),
            *(number(found[figure], 4) for figure in ("minimum", "mean", "maximum")),
            found["kind"],
        ]
        for found in result["columns"]
    )
    columns = [words("Column"), words("Role"), words("Unit"), column("Missing")]
    columns += [*(column(label, minor=True) for label in ("Lowest", "Mean", "Highest")), words("Kind", minor=True)]
    note = "A role with ? needs a choice: --column ROLE=NAME." if maybe else ""
    layout = [
        (labels.sentence_case(name), repr(value) if name in ("separator", "decimal") else number(value), "")
        for name, value in result["layout"].items()
        if value is not None
    ]
    content = blocks.figures(layout), blocks.table(columns, rows, note=note), blocks.warnings(result["warnings"])
    return (
        "Table",
        f"{counted(result['rows'], 'row')}, {counted(len(result['columns']), 'column')}",
        [section("", *content)],
    )


def catalogue(kind: str, entries: list[Result]) -> Outline:
    kinds: dict[str, list[list[str]]] = {}
    for entry in entries:
        group = labels.FAMILY_TITLES.get(entry.get("family", "")) or entry.get("kind", "cleaning method").capitalize()
        kinds.setdefault(f"{group}s", []).append([entry["name"], entry["title"]])
    sections = [section(title, blocks.table([words("Name"), words("Title")], rows)) for title, rows in kinds.items()]
    return f"{kind.capitalize()}s", f"For the details of one: swarmfit {kind}s NAME", sections


def catalogue_entry(entry: Result) -> Outline:
    coefficients = ([each["name"], each["unit"], each["meaning"]] for each in entry.get("coefficients", ()))
    required = entry["options"].get("required", ())
    options = (
        [name, "required" if name in required else _default(schema), _meaning(schema)]
        for name, schema in entry["options"]["properties"].items()
    )
    content: list[Block | None] = [
        blocks.equation(entry["equation"]) if "equation" in entry else None,
        blocks.text(entry["description"]) if "description" in entry else None,
        blocks.text(f"Columns: {', '.join(entry['roles'])}") if entry.get("roles") else None,
        blocks.table([words("Coefficient"), words("Unit"), words("Meaning")], coefficients),
        blocks.table([words("Option"), words("Default"), words("Meaning")], options),
        blocks.text(f"Reference: {entry['reference']}"),
    ]
    return entry["name"], entry["title"], [section("", *content)]


def _default(schema: dict[str, Any]) -> str:
    return blocks.UNKNOWN if schema.get("default") is None else json.dumps(schema["default"]).strip('"')


def _meaning(schema: dict[str, Any]) -> str:
    allowed = f" One of: {', '.join(map(str, schema['enum']))}." if "enum" in schema else ""
    return (" ".join(schema.get("description", "").split()) + allowed).strip()
