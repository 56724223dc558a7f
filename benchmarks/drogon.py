"""Equinor's synthetic Drogon field, from its files to a complete store, beside four bare fields from gaussianfft."""

import csv
import json
import math
import tempfile
from pathlib import Path
from typing import Any

import gaussianfft
import tomlkit

from benchmarks.harness import RACE, judged, race, reference_data, table, timed
from benchmarks.processes import measured_run
from geodask.inputs.toml_text import inline
from geodask.store.location import Location
from geodask.store.summary import summarize

REALIZATIONS, CELL, MOST_BYTES = 320, 80, 1.2e9
_HORIZONS = ("TopVolantis", "TopTherys", "TopVolon", "BaseVolantis")
# Two realizations of equinor/webviz-subsurface-testdata, scaled to the rock between these surfaces.
_EQUINORS = ("35.5", "37.1")
_LAYERS = {"Valysar": 20, "Therys": 15, "Volon": 15}


def _reserves(data: Path) -> dict[str, object]:
    with (data / "fluids.csv").open(encoding="utf-8") as file:
        contacts = {
            row["compartment"]: (int(row["code"]), float(row["oil_water_contact"])) for row in csv.DictReader(file)
        }
    compartments = {
        name: {"code": code, "contact": "central" if name.startswith("Central") else contact}
        for name, (code, contact) in contacts.items()
    }
    compartments["NorthHorst"] |= {
        "gas_oil_contact": 1640,
        "formation_volume_factor": 1.628,
        "solution_gas_ratio": 195.9,
    }
    return {
        "porosity": "porosity",
        "water_saturation": "sw",
        "formation_volume_factor": 1.434,
        "solution_gas_ratio": 140.8,
        "gas_formation_volume_factor": 0.0043,
        "condensate_ratio": 0.000153,
        "recovery_factor": {"distribution": "triangular", "min": 0.25, "mode": 0.35, "max": 0.45},
        "compartment_map": {"path": str(data / "compartments.gri")},
        "compartments": compartments,
    }


def write_study(folder: Path, realizations: int = REALIZATIONS) -> Path:
    data = reference_data() / "drogon"
    horizons = {
        name: {"path": str(data / f"surfaces/0{number}_{name.lower()}.gri"), "std": 2, "range": 2000}
        for number, name in enumerate(_HORIZONS, 1)
    }
    horizons[_HORIZONS[0]] |= {"std": 6, "range": 3000}
    zones = {
        name: {"top": _HORIZONS[number], "base": _HORIZONS[number + 1], "code": number + 1, "layers": layers}
        for number, (name, layers) in enumerate(_LAYERS.items())
    }
    study = {
        "realizations": realizations,
        "keep": 3,
        "wells": {"path": str(data / "wells"), "zone_log": "Zone"},
        "grid": {"spacing": [CELL, CELL]},
        "horizons": horizons,
        "zones": zones,
        "variables": {
            "facies": {"column": "Facies"},
            "porosity": {"column": "PHIT", "within": "facies"},
            "sw": {"column": "Sw", "method": "saturation_height", "within": "facies"},
        },
        "parameters": {"central": {"distribution": "uniform", "min": 1672, "max": 1682}},
        "reserves": _reserves(data),
    }
    (folder / "drogon.toml").write_text(tomlkit.dumps({key: inline(value) for key, value in study.items()}))
    return folder / "drogon.toml"


def _four_bare_fields(shape: list[int]) -> float:
    model = gaussianfft.variogram("exponential", 1500, 1500, 10)
    x, y, z = shape
    seconds, _ = timed(lambda: [gaussianfft.simulate(model, x, CELL, y, CELL, z, 1) for _ in range(4)])
    return seconds


def _attributes(store: Path) -> dict[str, Any]:
    return json.loads((store / "zarr.json").read_text())["attributes"]


def measure() -> str:
    with tempfile.TemporaryDirectory() as name:
        study, store = write_study(Path(name)), Path(name, "run.zarr")
        measured_run(study, Path(name, "warm.zarr"))
        default = measured_run(study, store)
        one, two = (measured_run(study, Path(name, f"{count}.zarr"), "--workers", str(count)) for count in (1, 2))
        shape = _attributes(store)["grid"]["shape"]
        oil = summarize(Location.of(store))["totals"]["in_place"]
        peer = _four_bare_fields(shape)
    gain = one.seconds / two.seconds
    memory = judged(f"{MOST_BYTES / 1e9:g} GB", default.peak <= MOST_BYTES)
    times = f"{two.seconds:.0f} s", f"one worker {one.seconds:.0f} s"
    cases = " / ".join(f"{oil[case] / 1e6:.1f}" for case in ("P90", "P50", "P10"))
    rows = [
        race(
            f"CPU for a realization of {math.prod(shape):,} cells", default.cpu / REALIZATIONS, {"gaussianfft": peer}, 5
        ),
        ["peak memory", f"{default.peak / 1e9:.2f} GB", "", "", memory],
        ["two workers", *times, f"{gain:.2f}×", judged("1.8×", gain >= 1.8)],
        ["STOIIP, P90 / P50 / P10, million m³", cases, "Equinor " + " and ".join(_EQUINORS), "", ""],
    ]
    return table(RACE, rows)
