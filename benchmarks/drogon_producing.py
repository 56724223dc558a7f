"""Drogon in Flow with its last year held back: how the forecast meets that year, and what a later night costs."""

import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import tomlkit

import geodask as gd
from benchmarks.harness import reference_data, table

_CONTACTS = (1660, 1677, 1677, 1660, 1677, 1677, 1660)
_RATES = {1: 4000, 2: 2500, 3: 2500, 4: 4000, 5: 6500, 6: 6500}
_ZONES = {2: ["Valysar"], 4: ["Valysar", "Volon"]}


def _uniform(low: float, high: float) -> dict[str, object]:
    return {"distribution": "uniform", "min": low, "max": high}


def write_study(folder: Path, until: date) -> Path:
    """The rates, limits and fluids are Equinor's."""
    data, within = reference_data() / "drogon", {"within": "facies"}
    compartments = {f"region {code}": {"code": code, "contact": level} for code, level in enumerate(_CONTACTS, 1)}
    compartments["region 4"] |= {"gas_oil_contact": 1640, "formation_volume_factor": 1.628, "pvt_table": 2}
    wells = {
        f"55/33-A-{number}": {"kind": "producer", "rate": rate, "bhp": 150, "zones": _ZONES.get(number, [])}
        | ({"kind": "injector", "bhp": 500} if number > 4 else {})
        for number, rate in _RATES.items()
    }
    study = {
        "seed": 1,
        "realizations": 96,
        "wells": {"path": str(data / "wells"), "zone_log": "Zone"},
        "grid": {"path": str(data / "simgrid.roff")},
        "zones": {
            name: {"code": code, "layers": layers}
            for code, (name, layers) in enumerate(
                {"Valysar": [1, 10], "Therys": [11, 27], "Volon": [28, 32]}.items(), 1
            )
        },
        "variables": {
            "facies": {"column": "Facies", "method": "plurigaussian"},
            "porosity": {"column": "PHIT"} | within,
            "permeability": {"column": "KLOGH", "correlate_with": "porosity"} | within,
            "sw": {"column": "Sw", "method": "saturation_height"} | within,
        },
        "reserves": {
            "porosity": "porosity",
            "water_saturation": "sw",
            "formation_volume_factor": 1.434,
            "gas_formation_volume_factor": 0.0043,
            "compartment_map": {"path": str(data / "simgrid.roff"), "column": "Region"},
            "compartments": compartments,
        },
        "production": {"path": str(data / "production.csv"), "until": until},
        "forecast": {"until": date(2030, 12, 31), "economic_limit": 200, "wells": wells},
        "flow": {
            "permeability": "permeability",
            "vertical_permeability_ratio": {"distribution": "lognormal", "p90": 0.05, "p10": 0.5},
            "pvt": str(data / "drogon.pvt"),
            "pressure": {"bar": 310, "depth": 1750},
            "coarsen": [2, 2, 2],
            "relative_permeability": {"residual_oil": _uniform(0.1, 0.25), "water_end_point": _uniform(0.5, 0.9)},
        },
    }
    (folder / "study.toml").write_text(tomlkit.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def held_back(store: Path) -> str:
    found = gd.open(store).attrs["findings"]["forecast"]["held_back"]
    parts = found["wells"] | {"the field": found["field"]}
    rows = [[name, *(f"{volume / 1e3:,.0f}" for volume in own.values())] for name, own in parts.items()]
    return table(["well", "produced", "P90", "P50", "P10"], rows)


def _assess(folder: Path, until: date) -> Path:
    command = ["assess", write_study(folder, until), "--history", folder / "history"]
    subprocess.run([sys.executable, "-m", "geodask", *map(str, command)], check=True, capture_output=True)
    return folder / "history/latest"


def measure() -> str:
    with tempfile.TemporaryDirectory() as name:
        runs = gd.open(store := _assess(Path(name), date(2019, 7, 1)))["flow"]
        print(f"geodask's own work is {(runs['own_seconds'].sum() / runs['flow_seconds'].sum()).item():.1%} of Flow's")
        found, started = held_back(store), time.perf_counter()
        _assess(Path(name), date(2019, 7, 2))
        print(f"a night with one more day of production takes {time.perf_counter() - started:.0f} s")
    return found
