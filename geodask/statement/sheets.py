"""The tables of a statement, which the workbook and the report share."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from geodask.model.units import (
    FIGURES,
    FORECAST_VOLUMES,
    PARTS,
    PERCENTILES,
    REPORTED_VOLUMES,
    VOLUME_UNIT,
    field_unit,
    in_field_unit,
    total_title,
)
from geodask.statement.classes import CLASSES
from geodask.statement.summary import bases_of, booking_title
from geodask.store.differences import flatten
from geodask.store.kept import Kept
from geodask.store.metadata import code_of
from geodask.store.profiles import Profiles
from geodask.store.reconciliations import Reconciliation, noise_verdict, step_title, walked_totals
from geodask.store.run import GIVEN_HISTORY, StoredRun
from geodask.store.summary import describe_total

_OF_A_DISTRIBUTION = ("min", "mode", "max", "mean", "std", "p90", "p10", "values", "weights")
_ERRORS = ("std", "time_std", "velocity_std", "throw_std", "position_std")


class Sheet(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    remark: str = ""


class Units(NamedTuple):
    is_field: bool

    @classmethod
    def of(cls, study: dict[str, Any]) -> "Units":
        """Give those that the study itself has."""
        grid, province = (study.get(name) or {} for name in ("grid", "province"))
        return cls("STB" in province["volume_unit"] if province else grid.get("unit") == "ft")

    @classmethod
    def chosen(cls, choice: str | None, study: dict[str, Any]) -> "Units":
        """`choice` is "metric" or "field", or None for the study's own."""
        return cls(choice == "field") if choice else cls.of(study)

    def in_text(self, total: str, unit: str = VOLUME_UNIT) -> tuple[float, str]:
        """Give a total's scale, and its unit as the terminal and the alerts spell it."""
        return self.scale(total, unit), self.name(total, unit) if self.is_field else unit

    def name(self, total: str, unit: str = VOLUME_UNIT) -> str:
        return unit if unit != VOLUME_UNIT else field_unit(total) if self.is_field else "m³"

    def scale(self, total: str, unit: str = VOLUME_UNIT) -> float:
        return in_field_unit(1.0, total) if self.is_field and unit == VOLUME_UNIT else 1.0

    def cells(self, total: str, figures: dict[str, Any], unit: str = VOLUME_UNIT) -> list[Any]:
        scaled = (None if figures[label] is None else figures[label] * self.scale(total, unit) for label in FIGURES)
        return [self.name(total, unit), *scaled]


def booked_sheets(summary: dict[str, Any], units: Units) -> list[Sheet]:
    if not (booking := summary.get("booking")):
        return []
    kind, estimates, increments = CLASSES[booking["class"]], [], []
    for fluid, own in booking["volumes"].items():
        for basis, title in bases_of(booking).items():
            volumes = [volume * units.scale(own["total"]) for volume in own[basis].values()]
            lead = [f"{fluid.capitalize()}, {title}", units.name(own["total"])]
            estimates.append(lead + volumes)
            increments.append(lead + np.diff(volumes[:3], prepend=0).tolist())
    remark = (
        "The low, best and high estimates are P90, P50 and P10, at standard conditions, before royalty, fuel and "
        "shrinkage. The class is as the study states it."
    )
    sheets = [
        Sheet(
            booking_title(booking),
            ["volume", "unit", *kind.categories, "mean"],
            estimates,
            " ".join([remark, *booking["remarks"]]),
        )
    ]
    return sheets + [Sheet("By increment", ["volume", "unit", *kind.increments], increments)] * bool(kind.increments)


def totals_sheet(summary: dict[str, Any], units: Units) -> Sheet:
    totals = {name: own for name, own in summary["totals"].items() if own["mean"] or own["unit"] != VOLUME_UNIT}
    names = [name for name in REPORTED_VOLUMES if name in totals] + [x for x in totals if x not in REPORTED_VOLUMES]
    rows = []
    for name in names:
        own, error = totals[name], totals[name]["monte_carlo_error"]["P50"]
        cells = units.cells(name, own, own["unit"])
        rows.append([own.get("title", total_title(name)), *cells, error and error * units.scale(name, own["unit"])])
    remark = " ".join(["Gross. P90 is the low case.", *["Unrisked."] * ("chance" in summary), *summary["caveats"]])
    return Sheet("Totals", ["total", "unit", *FIGURES, "Monte Carlo error of P50"], rows, remark)


def facts_sheet(run: StoredRun, summary: dict[str, Any]) -> Sheet:
    attributes, forecast = run.attributes, summary.get("forecast", {})
    facts = {
        "Study": attributes["name"],
        "Class": CLASSES[summary["booking"]["class"]].title if "booking" in summary else "Not stated. Add [booking].",
        "Effective date": summary.get("booking", forecast).get("effective_date"),
        "Working interest": summary.get("booking", {}).get("working_interest"),
        "Chance of success": summary.get("chance", {}).get("success"),
        "Forecast by": {"decline": "decline analysis", "flow": "flow simulation", "plateau": "volumes"}.get(
            forecast.get("method", "")
        ),
        "Forecast until": forecast.get("until"),
        "Run on": attributes["created"],
        "geodask": code_of(attributes),
        "Realizations": attributes["realizations"],
        "Seed": str(attributes["study"]["seed"]),
    }
    return Sheet("The run", ["", ""], [[name, value] for name, value in facts.items() if value is not None])


def parts_sheet(run: StoredRun, summary: dict[str, Any], units: Units) -> Sheet:
    rows = [
        [
            kind,
            name + " (ruled out)" * (own.get(GIVEN_HISTORY) == 0),
            total_title(total),
            *units.cells(total, own[total]),
        ]
        for total in REPORTED_VOLUMES
        if summary["totals"].get(total, {}).get("mean")
        for kind, finding in PARTS.items()
        for name, own in summary.get(finding, {}).items()
        if total in own
    ]
    if forecast := summary.get("forecast"):
        _, produced, remaining = FORECAST_VOLUMES[forecast["fluid"]]
        for name, total in ((name, total) for name in run.scenarios for total in FORECAST_VOLUMES[forecast["fluid"]]):
            if (
                len(own := run["totals"][total].values[run.scenarios_given_history == name])
                and total not in summary["scenarios"][name]
            ):
                rows.append(["scenario", name, total_title(total), *units.cells(total, describe_total(own, ""))])
        for name, own in forecast["wells"].items():
            rows.append(
                ["well", name, total_title(produced), *units.cells(produced, dict.fromkeys(FIGURES, own["produced"]))]
            )
            rows.append(["well", name, total_title(remaining), *units.cells(remaining, own["remaining"])])
    remark = "Gross. The means of one kind of part add up to the whole; their P90s and P10s do not."
    remark += " The scenarios' means do so in proportion to their chances." * ("scenarios" in summary)
    return Sheet("Parts", ["kind", "part", "total", "unit", *FIGURES], rows, remark)


def profiles_sheet(run: StoredRun, units: Units) -> Sheet:
    columns: dict[str, Any] = {}
    if run.has_forecast:
        columns |= (profiles := Profiles(run)).years()
        columns["year"] = columns["year"].astype(str)
        for fluid in profiles.fluids:
            total = "remaining_gas" if fluid == "gas" else "remaining"
            yearly = profiles.yearly(fluid).astype(float) * units.scale(total)
            unit = "MMbbl" if units.is_field and fluid == "water" else units.name(total)
            columns |= {f"{fluid} {x} ({unit})": np.quantile(yearly, level, axis=0) for x, level in PERCENTILES.items()}
            columns[f"{fluid} mean ({unit})"] = yearly.mean(axis=0)
    rows = list(map(list, zip(*(values.tolist() for values in columns.values()), strict=True)))
    remark = "Gross, by calendar year. The years' means add up to the whole; their P90s and P10s do not."
    return Sheet("Profiles", list(columns), rows, remark)


def reconciliation_sheet(walk: Reconciliation, total: str, units: Units) -> Sheet:
    found, (old, new) = walk["totals"][total], (name.removesuffix(".zarr") for name in walk["runs"])
    rows = [["before", *units.cells(total, found["before"], found["unit"]), "", old]]
    for step in walk["steps"]:
        own = step["figures"][total]
        cells = units.cells(total, {label: own[label]["change"] for label in FIGURES}, found["unit"])
        rows.append([step_title(step), *cells, noise_verdict(own["mean"]), "; ".join(step["changes"])])
    rows.append(["after", *units.cells(total, found["after"], found["unit"]), "", new])
    remarks = ["Gross. Each step is a run with one more kind of the new inputs, on the same random numbers."]
    remarks += [f"These are the sums of {walk['nights']} nights' steps."] if walk.get("nights", 1) > 1 else []
    header = ["step", "unit", *FIGURES, "verdict", "what changed"]
    return Sheet(
        f"{total_title(total)}: from the run before", header, rows, " ".join(remarks + walk.get("remarks", []))
    )


def reconciliation_sheets(walk: Reconciliation | None, units: Units) -> list[Sheet]:
    produced = (
        [x for x, own in walk["totals"].items() if x.startswith("produced") and own["after"]["mean"]] if walk else []
    )
    return [reconciliation_sheet(walk, total, units) for total in walked_totals(walk) + produced] if walk else []


def distributions_sheet(run: StoredRun) -> Sheet:
    given = run.attributes["given_keys"]
    rows = [
        [key, "the study" if any(f"{x}.".startswith(f"{key}.") for x in given) else "a default", kind]
        + [_cell(own.get(name)) for name in _OF_A_DISTRIBUTION]
        for key, kind, own in _distributions(run.attributes["study"], "")
    ]
    rows = [row for row in rows if row[1] == "the study" or not row[0].endswith(_ERRORS)]
    if usual := run.findings.get("forecast", {}).get("usual_recovery"):
        cases = dict(zip(("p90", "p10"), usual, strict=True))
        rows.append(["the recovery factor", "a default", "logit-normal", *map(cases.get, _OF_A_DISTRIBUTION)])
    remark = "In the study's own units. The variables' ranges come from their data."
    return Sheet("Distributions", ["key", "from", "distribution", *_OF_A_DISTRIBUTION], rows, remark)


def _distributions(keys: dict[str, Any], lead: str) -> Iterator[tuple[str, str, dict[str, Any]]]:
    for name, value in keys.items():
        key = f"{lead}{name}"
        if isinstance(value, dict) and isinstance(value.get("distribution"), str):
            ranks = [
                f"rank correlation {x:g} with {other}" for other, x in (value.get("rank_correlation") or {}).items()
            ]
            yield key, ", ".join([value["distribution"], *ranks]), value
        elif name in _ERRORS and value and {"horizons", "faults"} & set(lead.split(".")):
            yield key, "normal error", {"mean": 0, "std": value["path"] if isinstance(value, dict) else value}
        elif isinstance(value, dict):
            yield from _distributions(value, f"{key}.")
        elif isinstance(value, int | float) and (name == "seals" or lead.endswith("chance.")):
            yield key, "chance", {"weights": value}
        elif name == "weight" and lead.startswith("scenarios."):
            yield key, "scenario", {"weights": value}
        elif lead.startswith("province.") and name != "outline" and isinstance(value, list) and len(value) == 2:
            yield key, "interval", {"min": value[0], "max": value[1]}
        elif name.endswith("std") and isinstance(value, int | float) and value:
            yield key, "normal", {"mean": keys.get("mean"), "std": value}


def _cell(value: Any) -> Any:
    return ", ".join(map(str, value)) if isinstance(value, list) else value


def inputs_sheet(run: StoredRun, kept: Kept | None) -> Sheet:
    if kept:
        remark = "The history keeps each file under its hash."
        return Sheet(
            "Inputs", ["file", "SHA-256"], [["the study", kept.study], *map(list, kept.digests.items())], remark
        )
    remark = "A folder's hash is that of its files' names and hashes."
    return Sheet("Inputs", ["file", "SHA-256"], list(map(list, run.attributes["input_hashes"].items())), remark)


def settings_sheet(run: StoredRun) -> Sheet:
    settings = flatten(run.attributes["study"])
    rows = [[key, _cell(settings[key])] for key in run.attributes["given_keys"] if key in settings]
    return Sheet("The study", ["key", "value"], rows, "Any other key has its default.")
