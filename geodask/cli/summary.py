"""A run's summary as tables."""

from typing import Any

from geodask.cli.console import tell, tell_table
from geodask.cli.province import tell_province
from geodask.cli.surfaces import tell_surfaces
from geodask.model.units import figure, total_title

FIGURES = ("P90", "P50", "P10", "mean")
_VERDICTS = {True: "passed", False: "FAILED", None: "-"}
Summary = dict[str, Any]


def tell_summary(summary: Summary) -> None:
    if summary["status"] != "complete":
        progress = summary["progress"]
        where = f" ({progress['stage']}: {progress['share']:.0%})" if progress else ""
        tell(f"{summary['name']}: still running, or stopped{where}. Repeat the `geodask run` command to resume.")
        return
    if summary["totals"]:
        tell(f"{summary['name']}: {summary['realizations']:,} realizations. P90 is the low case, P10 the high.")
    else:
        tell(f"{summary['name']}:")
    for header, rows, text_columns in (
        section(summary) for section in (_data, _totals, _kriged, _parts, _causes, _means, _checks)
    ):
        if rows:
            tell()
            tell_table(header, rows, text_columns=text_columns)
    if "province" in summary:
        tell_province(summary["province"])
    tell_surfaces(summary.get("surfaces", {}))
    for name, line in summary.get("fitted_variograms", {}).items():
        tell(f"\nFitted to {name}:\n{line}")
    if cases := summary.get("cases", {}).get("in_place"):
        nearest = ", ".join(f"{number} ({label})" for label, number in cases.items())
        tell(f"\nThe realizations nearest to these cases of oil in place are {nearest}.")


Section = tuple[list[str], list[list[str]], int]


def _data(summary: Summary) -> Section:
    described = {} if summary["totals"] else summary.get("data", {})
    keys = ("min", "max", "mean", "declustered_mean", "declustered_std")
    rows = [
        [name, data["unit"], f"{data['count']:,}", *(figure(data[key]) for key in keys)]
        for name, data in described.items()
    ]
    return ["variable", "unit", "samples", *(key.replace("_", " ") for key in keys)], rows, 2


def _totals(summary: Summary) -> Section:
    rows = []
    for name, total in summary["totals"].items():
        if "MMSTB" in total:
            rows.append([total_title(name), "MMSTB", *(figure(total["MMSTB"][label]) for label in FIGURES)])
        rows.append([total_title(name), total["unit"], *(figure(total[label]) for label in FIGURES)])
    return ["total", "unit", *FIGURES], rows, 2


def _kriged(summary: Summary) -> Section:
    rows = [
        [name, found["unit"], *(figure(found.get(key)) for key in ("map_mean", "mean", "mean_std"))]
        for name, found in summary.get("kriging", {}).items()
    ]
    return ["kriged", "unit", "mean of the map", "kriged mean of the area", "its std"], rows, 2


def _parts(summary: Summary) -> Section:
    rows = [
        [f"{kind} {part}", f"{total_title(name)}, MMSTB", *(figure(total["MMSTB"][label]) for label in FIGURES)]
        for kind in ("region", "zone")
        for part, totals in summary.get(f"{kind}s", {}).items()
        for name, total in totals.items()
    ]
    return ["part", "total", *FIGURES], rows, 2


def _causes(summary: Summary) -> Section:
    shares = {name: causes for name, causes in summary.get("sensitivity", {}).items() if causes}
    names = dict.fromkeys(cause for causes in shares.values() for cause in causes)
    rows = [[name, *(f"{c[name]['share']:.0%}" if name in c else "-" for c in shares.values())] for name in names]
    return ["share of the variance", *(total_title(name) for name in shares)], rows, 1


def _means(summary: Summary) -> Section:
    keys = ("mean", "std", "q10", "q90", "effective_samples")
    rows = [
        [name, method, *(figure(found[key]) for key in keys)]
        for name, methods in summary.get("mean_uncertainty", {}).items()
        for method, found in methods.items()
    ]
    return ["mean of", "method", *(key.replace("_", " ") for key in keys)], rows, 2


def _checks(summary: Summary) -> Section:
    rows = [[c["subject"], c["check"], _VERDICTS[c["passed"]], c["finding"]] for c in summary.get("checks", [])]
    return ["of", "check", "result", "finding"], rows, 4
