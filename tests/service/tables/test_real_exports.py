"""Files as loggers and portals wrote them, against figures computed with other tools."""

import numpy as np
import pytest

SEVERAL_SPEEDS = {"campbell_toa5.csv", "windographer.txt", "nrg_export.txt", "pcwg_sentinels.dat"}


def test_every_export_gives_the_reference_rows_and_mean(pick, refusal, real_data, reference):
    for name, expected in reference["exports"].items():
        path = real_data / "exports" / name
        columns = {"wind_speed": expected["column"]} if name in SEVERAL_SPEEDS else {}
        units = {"wind_speed": expected["unit"]} if "unit" in expected else {}
        if columns or units:
            assert refusal(pick, path, "wind_speed").field == ("columns" if columns else "units") + ".wind_speed"
        selection = pick(path, "wind_speed", "time frequency weight", columns, units)
        speeds = selection.values["wind_speed"]
        valid = speeds[(speeds >= 0) & (speeds <= 75)]
        assert selection.columns.keys() == {"wind_speed", "time"}, name
        assert selection.columns["wind_speed"] == expected["column"]
        assert (valid.size, round(valid.mean(), 4)) == (expected["valid_rows"], expected["mean_m_s"]), name


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("scada/R80711_2015.csv", {"wind_speed": "Ws_avg", "power": "P_avg", "direction": "Wa_avg"}),
        ("scada/la_haute_borne_2015.csv.gz", {"wind_speed": "Ws_avg", "power": "P_avg"}),
        ("scada/yalova_2018.csv", {"wind_speed": "Wind Speed (m/s)", "power": "LV ActivePower (kW)"}),
        ("exports/engie_wide.csv", {"wind_speed": "Ws_avg", "power": "P_avg"}),
        ("exports/nine_turbines.parquet", {"wind_speed": "WindSpeedMean", "power": "ActivePowerMean"}),
        ("exports/loana_cell.lgt", {"voltage": "Voltage [V]", "current": "Current [A]"}),
        ("exports/wasp.tab", {"wind_speed": "wind_speed", "frequency": "frequency"}),
    ],
)
def test_roles_are_found_with_no_options(pick, real_data, name, columns):
    assert pick(real_data / name, " ".join(columns)).columns == columns


def test_reference_tables_are_read_to_the_last_bit(read, real_data):
    for path in [*real_data.glob("nist/*.csv"), real_data / "pv" / "sandia_case1.csv"]:
        table = read(path)
        expected = [[float(cell) for cell in line.split(",")] for line in path.read_text().splitlines()[1:]]
        assert np.column_stack([table.numbers(name) for name in table.names]).tolist() == expected
