"""Dense references, and the making and running of small studies."""

import json
import math
import re
import subprocess
import sys
import tomllib

import numpy as np
import tomlkit
from forking import run_forked
from geodask.configs import write_files
from scipy import stats

from geodask.engine.runner import Runner
from geodask.engine.scheduling import InPlace
from geodask.pipeline import read_framework
from geodask.study.file import load_study

SPHERICAL = {"nugget": 0.1, "structures": [{"model": "spherical", "sill": 0.9, "range": 80}]}
SGSIM_PAR = """Parameters for SGSIM
START OF PARAMETERS:
wells.csv         -data
1 2 0 3 0 0       -columns
8.0 1.0e21        -trimming limits
1                 -transform
a.trn
0                 -reference distribution
none
1 2
0.0 15.0          -tails
1 0.0
4 1.5
0
a.dbg
a.out
3                 -realizations
24 5.0 10.0
20,5.0,10.0       \\ny, ymn, ysiz
1 0.5 1.0
69069
0 8
12-nodes
0
1 3
0
100 100 100
0 0 0
51 51 11
0 0.6 1.0
none
4
2 0.1
1 0.6 30 0 0
80 40 10
2 0.3 0 0 0
1.0D2 100 10
"""


def toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(k)} = {toml_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return "inf" if value == math.inf else json.dumps(value)


def write_toml(path, content):
    lines, tables = [], {}
    for key, value in content.items():
        if key == "variables":
            tables |= {f"variables.{json.dumps(name)}": section for name, section in value.items()}
        elif isinstance(value, dict):
            tables[key] = value
        elif value is not None:
            lines.append(f"{key} = {toml_value(value)}")
    for name, table in tables.items():
        lines += [
            f"\n[{name}]",
            *(f"{tomlkit.key(k).as_string()} = {toml_value(v)}" for k, v in table.items() if v is not None),
        ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def write_csv(path, **columns):
    rows = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    path.write_text("\n".join([",".join(columns), *rows]) + "\n")
    return path


def merged(base, changes):
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict) and key != "variogram"
        result[key] = merged(base[key], value) if nested else value
    return {key: value for key, value in result.items() if value is not None}


def wells(count=25):
    random = np.random.default_rng(3)
    cells = random.choice(24 * 20, count, replace=False)
    thickness = np.round(random.lognormal(2.5, 0.3, count), 2)
    return {
        "x": cells % 24 * 10 + 5.0,
        "y": cells // 24 * 10 + 5.0,
        "thickness": thickness,
        "porosity": np.round(random.uniform(12, 28, count), 2),
    }


def small_study(folder, file="study.toml", **changes):
    """25 synthetic wells on 24 × 20 cells. `changes` are merged in, and None removes a key."""
    if not (folder / "wells.csv").exists():
        write_csv(folder / "wells.csv", **wells())
    study = {
        "name": "small",
        "seed": 7,
        "realizations": 20,
        "data": {"path": "wells.csv", "x": "x", "y": "y"},
        "grid": {"shape": [24, 20], "origin": [5, 5], "spacing": [10, 10]},
        "variables": {
            "thickness": {"unit": "m", "thresholds": [10, 14], "variogram": SPHERICAL},
            "porosity": {"unit": "%", "method": "sgs", "neighbours": 16, "variogram": SPHERICAL},
        },
        "reserves": {
            "thickness": "thickness",
            "porosity": "porosity",
            "water_saturation": 0.25,
            "formation_volume_factor": 1.2,
            "recovery_factor": {"distribution": "uniform", "min": 0.2, "max": 0.4},
        },
    }
    return write_toml(folder / file, merged(study, changes))


def framework_of(study):
    source = load_study(study)
    return read_framework(source, source.inputs(), Runner(InPlace()))


def geodask(*arguments, expect=0, **options):
    """The real command, in a process of its own. That starts afresh if it has workers, or options other than cwd."""
    words = list(map(str, arguments))
    if set(options) - {"cwd"} or {"--workers", "--cluster", "--scheduler"} & set(words) or "s3://" in " ".join(words):
        command = [sys.executable, "-m", "geodask", *words]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    else:
        done = run_forked(words, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stderr
    return done


def small_field(folder, **changes):
    """The demo's synthetic field, on large cells."""
    file = folder / "field.toml"
    if not file.exists():
        write_files("field", folder, overwrite=False)
    study = tomllib.loads(file.read_text())
    study["grid"]["spacing"] = [250, 250]
    study["reserves"]["contact"] = changes.get("reserves", {}).get("contact", study["reserves"]["contact"])
    return write_toml(folder / "small.toml", merged(study, changes))


def centres(grid):
    """Cell centres in array order, x fastest."""
    axes = np.meshgrid(*(grid.axis(k) for k in reversed(range(grid.ndim))), indexing="ij")
    return np.column_stack([axis.ravel() for axis in reversed(axes)])


def covariances(model, first, second):
    return model.covariance(first[:, None] - second[None])


def dense_posterior(model, targets, coords, values):
    """Mean and covariance by simple kriging about 0."""
    prior = covariances(model, targets, targets)
    if not len(values):
        return np.zeros(len(targets)), prior
    cross = covariances(model, coords, targets)
    weights = np.linalg.solve(covariances(model, coords, coords), cross)
    return weights.T @ values, prior - weights.T @ cross


def assert_gaussian(draws, mean, covariance, slack=1e-4):
    """Every mean and covariance within its sampling error, at a family-wide level of 1 in 1,000."""
    count, cells = draws.shape
    variance = np.maximum(np.diag(covariance), 0)
    errors = np.abs(draws.mean(axis=0, dtype=float) - mean)
    assert np.all(errors <= stats.norm.isf(5e-4 / cells) * np.sqrt(variance / count) + slack)
    standard_error = np.sqrt((np.outer(variance, variance) + covariance**2) / count)
    errors = np.abs(np.cov(draws.T) - covariance)
    assert np.all(errors <= stats.norm.isf(5e-4 / cells**2) * standard_error + slack)
    exact = math.sqrt(covariance.mean())
    assert abs(draws.mean(axis=1).std() - exact) <= 3.5 * exact / math.sqrt(2 * count) + slack


def assert_same_results(first, second):
    """Every array of two trees, bit for bit."""
    assert set(first.groups) == set(second.groups)
    for path in first.groups:
        assert set(first[path].variables) == set(second[path].variables)
        for name, array in first[path].variables.items():
            np.testing.assert_array_equal(array.values, second[path][name].values, err_msg=f"{path}/{name}")


def flow_in_place(flow, folder):
    """Give the oil and the gas that it reports: in the field, and then in each FIPNUM."""
    done = subprocess.run(
        [flow, "CASE.DATA", "--threads-per-process=1"], cwd=folder, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    rows = re.findall(r"Originally\s+in place\s*:(.*)", (folder / "CASE.PRT").read_text())
    return np.array([re.findall(r"[\d.]+", row) for row in rows], dtype=float)[:, [2, -1]]
