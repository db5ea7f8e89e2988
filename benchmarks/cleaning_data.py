"""The real turbine-years, and known faults to write into them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

SPELLS = {"stop": 20, "curtailment": 40, "frozen speed": 20}
"""How many of each kind go into 52,560 rows. Each lasts from 1 to 24 hours."""
KINDS = (*SPELLS, "scatter")


class Turbine(NamedTuple):
    speed: np.ndarray
    power: np.ndarray
    rating: float

    def median_curve(self, speed: np.ndarray) -> np.ndarray:
        """The median power of the running turbine in bins of 0.5 m/s, and 0 under 3 m/s."""
        rows = pl.DataFrame({"speed": self.speed, "power": self.power}).drop_nans()
        running = rows.filter((pl.col("power") > 0) | (pl.col("speed") < 3))
        bins = running.group_by(bin=pl.col("speed") // 0.5).median().sort("bin")
        return np.interp(speed, bins["speed"], bins["power"])


def turbine_years(folder: Path) -> dict[str, Turbine]:
    farm = pl.read_csv(folder / "scada/la_haute_borne_2015.csv.gz").partition_by("Wind_turbine_name", as_dict=True)
    years = {name: Turbine(t["Ws_avg"].to_numpy(), t["P_avg"].to_numpy(), 2050) for (name,), t in sorted(farm.items())}
    yalova = pl.read_csv(folder / "scada/yalova_2018.csv")
    pcwg = pl.read_csv(folder / "exports/pcwg_sentinels.dat", separator="\t")
    pcwg = pcwg.select("Turbine Wind Speed Mean", "Turbine Power").filter(pl.nth(0) >= 0, pl.nth(1) > -99)
    return years | {
        "Yalova": Turbine(yalova[:, 2].to_numpy(), yalova[:, 1].to_numpy(), 3600),
        "PCWG": Turbine(*pcwg.to_numpy().T, 2000),
    }


def held_out(folder: Path) -> Turbine:
    """Three days of each of eight turbines, end to end. No rule or threshold may be tuned on them."""
    farm = pl.read_parquet(folder / "exports/nine_turbines.parquet").sort("TurbineName", "dtTimeStamp")
    return Turbine(*farm.select("WindSpeedMean", "ActivePowerMean").drop_nulls().to_numpy().T, 1900)


class Injected(NamedTuple):
    speed: np.ndarray
    power: np.ndarray
    kind: np.ndarray
    """The fault that changed each row, or an empty string."""
    moved: np.ndarray
    """Rows that a fault moved by over 15% of rated power. A frozen speed moves a row by what the curve says of it."""
    healthy: np.ndarray
    """Untouched rows within 10% of rated power of the curve. The others may be the turbine's own faults."""


def inject(turbine: Turbine, seed: int) -> Injected:
    rng = np.random.default_rng(seed)
    speed, power, rating = turbine.speed.copy(), turbine.power.copy(), turbine.rating
    count = len(speed)
    kind, free = np.full(count, "", object), np.ones(count, bool)
    for name, spells in SPELLS.items():
        for _ in range(max(1, round(spells * count / 52_560))):
            length = rng.integers(6, 145)
            start = rng.choice(np.flatnonzero(np.convolve(~free, np.ones(length), "valid") == 0))
            rows = slice(start, start + length)
            free[rows], kind[rows] = False, name
            if name == "stop":
                power[rows] = rating * rng.normal(-0.001, 0.0005, length)
            elif name == "curtailment":
                cap = rating * (rng.choice([0.15, 0.3, 0.45, 0.6, 0.75]) + rng.normal(0, 0.004, length))
                power[rows] = np.minimum(power[rows], cap)
            else:
                speed[rows] = speed[start]
    singles = rng.choice(np.flatnonzero(free), count // 100, replace=False)
    kind[singles], power[singles] = "scatter", rng.uniform(0, rating, len(singles))

    curve = turbine.median_curve(turbine.speed)
    shift = np.abs(power - turbine.power) + np.abs(turbine.median_curve(speed) - curve)
    kind[(speed == turbine.speed) & (power == turbine.power)] = ""
    healthy = (kind == "") & (np.abs(power - curve) <= 0.1 * rating)
    return Injected(speed, power, kind, shift > 0.15 * rating, healthy)
