"""A truth as a user has it: files of logs and maps, and a study with the case's keys and no others."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator

from benchmarks.pairs import truth as known
from benchmarks.pairs.factors import FIELDS
from benchmarks.pairs.truth import CELL, NODE, SIZE, Array, Truth, lattice
from benchmarks.pairs.wells import Well, drill

Keys = dict[str, Any]

HORIZONS, SHIFT = ("Top", "Middle", "Base"), 12.0
LAYERS = {"few": 3, "default": 10, "many": 20}
COLUMNS = [int(count) for count in SIZE / CELL]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value)


class _Writer:
    def __init__(self, truth: Truth, folder: Path) -> None:
        self.truth, self.case, self.folder, self.wells = truth, truth.case, folder, drill(truth)
        self.scale = 1 / 0.3048 if self.case["unit"] == "ft" else 1.0
        self.level = self.scale * (-1 if self.case.get("levels") == "left out, elevations" else 1)
        self.has_two_zones = self.case.get("zones", "one") != "one"
        self.horizons = [0, 1, 2] if self.has_two_zones else [0, 2]
        self.has_facies = self.case.get("facies log", "none") != "none"

    def table(self, name: str, parts: list[Keys]) -> str:
        rows = [row for part in parts for row in zip(*np.broadcast_arrays(*part.values()), strict=True)]
        lines = [",".join(each if isinstance(each, str) else f"{each:.9g}" for each in row) for row in rows]
        (self.folder / name).write_text("\n".join([",".join(parts[0]), *lines]).replace("nan", "") + "\n")
        return name

    def xy(self, places: Array) -> Keys:
        return {"x": places[..., 0].ravel() * self.scale, "y": places[..., 1].ravel() * self.scale}

    def map(self, name: str, places: Array, values: Array) -> Keys:
        return {"path": self.table(f"{name}.csv", [self.xy(places) | {name: values.ravel()}])}

    def logs(self, well: Well) -> Keys:
        logs = {"phi": well.rock.porosity * (100 if self.case["porosity"] == "in %" else 1)}
        if self.has_facies:
            is_lost = self.case["facies log"] == "missing in a well" and well is self.wells[1]
            logs["facies"] = well.rock.is_sand * (np.nan if is_lost else 1)
        if self.case["net"] == "log":
            logs["ntg"] = well.rock.net_to_gross
        return logs | ({} if self.case["Sw"] == "number" else {"sw": well.rock.sw})

    def field_wells(self) -> Keys:
        has_log, parts = self.case.get("picks") != "table", []
        for well in self.wells:
            place = {"well": well.name, **self.xy(well.path), "tvdss": well.path[:, 2] * self.scale}
            parts.append(place | ({"zone": well.zone} if has_log else {}) | self.logs(well))
        keys = {"path": self.table("wells.csv", parts)}
        if has_log:
            return keys | {"zone_log": "zone"}
        names, parts = [HORIZONS[k] for k in self.horizons], []
        for well in self.wells:
            picks = well.picks[self.horizons]
            parts.append({"well": well.name, "surface": names, **self.xy(picks), "tvdss": picks[:, 2] * self.scale})
        return keys | {"picks": self.table("picks.csv", parts)}

    def zones(self) -> dict[str, tuple[int, int, int]]:
        """Give each zone's code, and the horizons at its top and base."""
        return {"Upper": (1, 0, 1), "Lower": (2, 1, 2)} if self.has_two_zones else {"Sand": (2, 0, 2)}

    def surfaces(self) -> Array:
        nodes = lattice(NODE)
        depths = self.truth.mapped(nodes) - SHIFT * (self.case["horizons"] == "shifted")
        if self.case["horizons"] != "tied":
            return depths
        for k in range(3):
            picks = np.array([well.picks[k] for well in self.wells])
            misties = picks[:, 2] - self.truth.mapped(picks[:, :2])[:, k]
            bend = RBFInterpolator(picks[:, :2], misties, kernel="gaussian", epsilon=1 / 200, degree=0)
            depths[..., k] += bend(nodes.reshape(-1, 2)).reshape(nodes.shape[:2])
        return np.maximum.accumulate(depths, axis=-1)

    def between_horizons(self) -> Keys:
        habit, nodes, depths, horizons = self.case["horizons"], lattice(NODE), self.surfaces() * self.scale, {}
        for k in self.horizons:
            horizons[HORIZONS[k]] = self.map(HORIZONS[k], nodes, depths[..., k])
            if habit not in ("untied", "tied"):
                error = known.THICKNESS_ERROR if k else known.TOP_ERROR
                horizons[HORIZONS[k]] |= {"std": error * self.scale, "range": known.ERROR_RANGE * self.scale}
        if habit == "base from picks":
            horizons["Base"] = {}
        if habit == "deep one partly mapped":
            horizons["Deep"] = self.map("Deep", nodes[:, :28], depths[:, :28, 2] + 60 * self.scale)
        zones = {}
        for name, (code, top, base) in self.zones().items():
            zones[name] = {"top": HORIZONS[top], "base": HORIZONS[base]}
            zones[name] |= {"code": code} if self.case["picks"] == "zone log" else {}
            zones[name] |= {} if self.case["layers"] == "default" else {"layers": LAYERS[self.case["layers"]]}
        grid = {"spacing": [CELL * self.scale] * 2}
        return {"wells": self.field_wells(), "grid": grid, "horizons": horizons, "zones": zones}

    def corner_point(self) -> Keys:
        nodes, count, zones, faces = lattice(CELL), LAYERS[self.case["layers"]], {}, []
        depths = self.truth.depths(nodes)
        for k, (name, (code, top, base)) in enumerate(self.zones().items()):
            zones[name] = {"code": code, "layers": [k * count + 1, (k + 1) * count]}
            faces += list(np.linspace(depths[..., top], depths[..., base], count + 1).repeat(2, axis=0)[1:-1])
        corners = np.array(faces).repeat(2, axis=1).repeat(2, axis=2)[:, 1:-1, 1:-1]
        pillars = np.dstack([nodes, depths[..., 0] - 10, nodes, depths[..., 2] + 10])
        lines = ["SPECGRID", f"{COLUMNS[0]} {COLUMNS[1]} {len(faces) // 2} 1 F /"]
        lines += ["GRIDUNIT", "'FEET' /" if self.case["unit"] == "ft" else "'METRES' /"]
        for keyword, values in (("COORD", pillars), ("ZCORN", corners)):
            lines += [keyword, *(f"{value:.4f}" for value in values.ravel() * self.scale), "/"]
        (self.folder / "grid.grdecl").write_text("\n".join(lines) + "\n")
        return {"wells": self.field_wells(), "grid": {"path": "grid.grdecl"}, "zones": zones}

    def plain(self) -> Keys:
        centres = lattice(CELL, centres=True)
        depths, parts = self.truth.depths(centres), []
        grid = {"shape": COLUMNS, "origin": [CELL / 2 * self.scale] * 2, "spacing": [CELL * self.scale] * 2}
        reserves = {"top": self.map("top", centres, depths[..., 0] * self.level)}
        reserves |= {"levels": "depth"} if self.case["levels"] == "depth" else {}
        if self.case["grid"] == "maps":
            for well in self.wells:
                means = {name: log[well.zone == 2][:1] for name, log in self.logs(well).items()}
                means |= {"sw": [np.nan]} if means.get("sw") == 1 else {}  # a dry well tells nothing of it
                thickness = np.ptp(well.picks[:, 2]) * self.scale
                parts.append({"well": well.name, **self.xy(well.picks[0]), "thickness": thickness} | means)
            data, reserves["thickness"] = {"path": self.table("wells.csv", parts)}, "thickness"
            return {"data": data, "grid": grid, "reserves": reserves, "variables": {"thickness": {}}}
        for well in self.wells:
            logs = self.xy(well.path) | {"z": well.path[:, 2] * self.level} | self.logs(well)
            parts.append({"well": well.name} | {name: log[well.zone == 2] for name, log in logs.items()})
        count, ends = LAYERS[self.case["layers"]], np.array([0.0, 1.0])
        if self.case["grid"] == "box":
            count, ends = 2 * count, np.sort(np.array([depths.min() - 1, depths.max() + 1]) * self.level)
        else:
            grid["stratigraphic"] = True
        height = np.ptp(ends) / count
        for key, value in (("shape", count), ("origin", ends[0] + height / 2), ("spacing", height)):
            grid[key] = [*grid[key], value]
        reserves["base"] = self.map("base", centres, depths[..., 2] * self.level)
        return {"data": {"path": self.table("wells.csv", parts), "z": "z"}, "grid": grid, "reserves": reserves}

    def variables(self) -> Keys:
        case, variables = self.case, {"facies": {}} if self.has_facies else {}
        if self.has_facies and case["grid"] not in FIELDS:
            variables["facies"] = {"method": "plurigaussian"}  # only a field tells a log of codes by itself
        porosity = {"in %": {"unit": "%"}, "declustered": {"declustering": "cell"}, "sgs": {"method": "sgs"}}
        variables["phi"] = porosity.get(case["porosity"], {})
        if case["wells"] == "on bright seismic":
            centres = lattice(CELL, centres=True)
            variables["phi"]["correlate_with"] = self.map("seismic", centres, self.truth.seismic(centres))
        if case["net"] == "log":
            variables["ntg"] = {}
        if case["Sw"] != "number":
            sw = {"saturation_height": {"method": "saturation_height"}, "correlate_with": {"correlate_with": "phi"}}
            variables["sw"] = sw.get(case["Sw"], {})
        if case.get("facies log") == "within given":
            variables |= {name: keys | {"within": "facies"} for name, keys in variables.items() if name != "facies"}
        return variables

    def contact(self, block: int) -> Any:
        middle = self.truth.expected_contact(block) * self.level
        span = known.CONTACT_SPAN * self.scale
        wide = {"distribution": "uniform", "min": middle - span, "max": middle + span}
        return {"exact": middle, "wide": wide, "fill": {"fill": known.FILL}}[self.case["contact"]]

    def compartments(self) -> Keys:
        edges, ends, blocks = [-300, *known.FAULTS, SIZE[0] + 100], (-100, SIZE[1] + 100), {}
        for k, name in enumerate(known.BLOCKS):
            corners = [(edges[k + i] + known.LEAN * ends[j], ends[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
            blocks[name] = {"polygon": (np.array(corners) * self.scale).tolist(), "contact": self.contact(k)}
        return blocks

    def reserves(self) -> Keys:
        case = self.case
        keys = {"porosity": "phi", "water_saturation": known.SW if case["Sw"] == "number" else "sw"}
        keys |= {
            "none": {},
            "facies": {"net_to_gross": {"facies": "facies", "net": [1]}},
            "log": {"net_to_gross": "ntg"},
            "porosity cut-off": {"porosity_cutoff": known.POROSITY_CUTOFF},
        }[case["net"]]
        keys |= {"water_saturation_cutoff": known.SW_CUTOFF} if case["Sw cut-off"] == "given" else {}
        oil, gas = {"formation_volume_factor": known.BO}, {"gas_formation_volume_factor": known.BG}
        cap = {"gas_oil_contact": known.GAS_CONTACT * self.level}
        keys |= {"oil": oil, "gas": gas | {"fluid": "gas"}, "gas cap": oil | gas | cap}[case["fluid"]]
        keys |= {"regions": {"licence": (known.LICENCE * self.scale).tolist()}} if case["area"] == "region" else {}
        return keys | ({"compartments": self.compartments()} if self.truth.has_blocks else {"contact": self.contact(0)})


def write_study(truth: Truth, folder: Path, realizations: int) -> Path:
    writer, case = _Writer(truth, folder), truth.case
    tables = {"horizons": writer.between_horizons, "corner-point": writer.corner_point}.get(
        case["grid"], writer.plain
    )()
    tables["grid"] |= {"unit": "ft"} if case["unit"] == "ft" else {}
    tables["grid"] |= {"mask": (known.LICENCE * writer.scale).tolist()} if case["area"] == "mask" else {}
    tables["variables"] = tables.get("variables", {}) | writer.variables()
    tables["reserves"] = tables.get("reserves", {}) | writer.reserves()
    lines = ["# A synthetic field.", f"seed = {truth.seed}", f"realizations = {realizations}", "keep = 0"]
    for name, keys in tables.items():
        lines += ["", f"[{name}]", *(f"{key} = {_toml(value)}" for key, value in keys.items())]
    (study := folder / "study.toml").write_text("\n".join(lines) + "\n")
    return study
