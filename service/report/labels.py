"""Names and units for people. Needs no JAX, so the API process can use it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from service.report.blocks import Result, number, percent

FAMILY_TITLES = {
    "power_curve": "Power curve",
    "distribution": "Wind-speed distribution",
    "diode": "I-V curve",
    "formula": "Formula",
}

_SPEEDS = ("speed_step", "calm_limit", "calm_threshold", "bin_width", "resolution")
SHARE = "%"
FIGURES = {
    "rmse": ("RMSE", "{y}"),
    "mae": ("Mean absolute error", "{y}"),
    "r2": ("R²", ""),
    "sse": ("Sum of squares", ""),
    "aic": ("AIC", ""),
    "bic": ("BIC", ""),
    "rated_power": ("Rated power", "{y}"),
    "cut_in_speed": ("Cut-in speed", "m/s"),
    "rated_speed": ("Rated speed", "m/s"),
    "chi_square": ("Chi-square", ""),
    "log_likelihood": ("Log-likelihood", ""),
    "ks": ("Kolmogorov-Smirnov D", ""),
    "wind_energy_error": ("Energy error", SHARE),
    "calm_fraction": ("Calms", SHARE),
    "mean_speed": ("Mean speed", "m/s"),
    "observed_mean_speed": ("Observed mean speed", "m/s"),
    "most_probable_speed": ("Most probable speed", "m/s"),
    "most_energetic_speed": ("Most energetic speed", "m/s"),
    "power_density": ("Power density", "W/m²"),
    "observed_power_density": ("Observed power density", "W/m²"),
    "energy_density": ("Energy density", "kWh/m² a year"),
    "air_density": ("Air density", "kg/m³"),
    "rmse_solved": ("RMSE, solved current", "A"),
    "rmse_residual": ("RMSE, residual", "A"),
    "iae": ("Sum of absolute errors", "A"),
    "i_sc": ("Short-circuit current", "A"),
    "v_oc": ("Open-circuit voltage", "V"),
    "i_mp": ("Current at max. power", "A"),
    "v_mp": ("Voltage at max. power", "V"),
    "p_mp": ("Maximum power", "W"),
    "fill_factor": ("Fill factor", ""),
    "photocurrent": ("Photocurrent", "A"),
    "saturation_current": ("Saturation current", "A"),
    "saturation_current_2": ("Saturation current 2", "A"),
    "saturation_current_3": ("Saturation current 3", "A"),
    "resistance_series": ("Series resistance", "Ω"),
    "resistance_shunt": ("Shunt resistance", "Ω"),
    "temperature_c": ("Cell temperature", "°C"),
    "rmse_on_centres": ("RMSE on the centres", "{y}"),
    **{name: (name.capitalize().replace("_", " "), "m/s") for name in _SPEEDS},
}

KEY_FIGURES = {
    "power_curve": ("rmse", "r2", "rated_power", "cut_in_speed", "rated_speed"),
    "distribution": ("r2", "wind_energy_error", "mean_speed", "power_density"),
    "diode": ("rmse", "p_mp", "i_sc", "v_oc", "fill_factor"),
    "formula": ("rmse", "mae", "r2"),
}


def family(fit: Result) -> str:
    roles = fit["data"]["columns"]
    if fit["model"]["name"] == "formula":
        return "formula"
    return "diode" if "voltage" in roles else "power_curve" if "power" in roles else "distribution"


def power_unit(result: Result) -> str:
    return result["data"]["units"].get("power", "")


def power_label(result: Result) -> str:
    return f"Power ({power_unit(result) or 'unit of ' + result['data']['columns']['power']})"


def y_unit(fit: Result) -> str:
    """The unit of what the model predicts."""
    return {"power_curve": power_unit(fit), "distribution": "s/m", "diode": "A", "formula": ""}[family(fit)]


def plain(name: str) -> str:
    return name.replace("_", " ")


def sentence_case(name: str) -> str:
    return name[:1].upper() + plain(name[1:])


def figure(name: str, value: Any, unit_of_y: str, digits: int = 6) -> tuple[str, str, str]:
    """Label, value and unit."""
    label, unit = FIGURES.get(name, (sentence_case(name), ""))
    if name == "r2" and value is not None and 0 < 1 - value < 0.01:
        digits = max(digits, min(12, 2 - int(math.log10(1 - value))))  # or every good fit would read as 1
    if unit == SHARE:
        return label, percent(value), ""
    return label, number(value, digits), "" if value is None else unit.format(y=unit_of_y)


def all_figures(values: Mapping[str, Any], unit_of_y: str) -> Iterator[tuple[str, str, str]]:
    """Every single value, nested ones too. Lists are for the charts."""
    for name, value in values.items():
        if isinstance(value, dict) and name != "histogram":
            for label, shown, unit in all_figures(value, unit_of_y):
                yield (
                    f"{sentence_case(name)}: {label[:1].lower() + label[1:] if label[1:].islower() else label}",
                    shown,
                    unit,
                )
        elif not isinstance(value, dict | list):
            yield figure(name, value, unit_of_y)


def option_figures(choice: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """The options of a resolved choice that are in force."""
    for name, value in choice.items():
        if name not in ("name", "expression", "variable_names") and value is not None and value is not False:
            yield figure(name, _option(value), "")


def described(choice: Mapping[str, Any]) -> str:
    """A resolved choice, as `name (option value, ...)`."""
    options = ", ".join(
        f"{plain(name)} {_option(value)}" for name, value in choice.items() if name != "name" and value is not None
    )
    return f"{choice['name']} ({options})" if options else str(choice["name"])


def _option(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{name} {_option(item)}" for name, item in value.items())
    return ", ".join(map(_option, value)) if isinstance(value, list) else number(value)


def key_text(group: Result) -> str:
    return " / ".join(group["key"]) if isinstance(group["key"], list) else group["key"]


def objective_label(fit: Result) -> str:
    """What `restarts.values` measures."""
    if family(fit) == "distribution":
        return "Negative log-likelihood" if fit["model"].get("objective") == "likelihood" else "Histogram RMSE (s/m)"
    loss = (fit["loss"] or {}).get("name", "squared")
    if loss != "squared":
        return f"{sentence_case(loss)} loss"
    return f"RMSE ({y_unit(fit)})" if y_unit(fit) else "RMSE"
