"""The commands that set one run against another."""

import json
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodask.cli.console import progress_display, say, say_when_compiling, tell, tell_table
from geodask.cli.options import AsJson, ClusterPath, ReplaceFile, SchedulerAddress, UnitChoice, Workers
from geodask.cli.preloading import preload_for_local_workers
from geodask.model.units import PERCENTILES, VOLUME_UNIT, figure, total_title

if TYPE_CHECKING:
    from geodask.nightly.launching import Launcher
    from geodask.statement.sheets import Units


def launcher_for(workers: int | None, scheduler: str | None, cluster: Path | None) -> "Launcher":
    if workers:
        preload_for_local_workers()
    from geodask.nightly.launching import Launcher

    def display() -> Any:
        say_when_compiling()
        return progress_display()

    return Launcher(workers, scheduler, cluster, display, say)


def compare(
    before: Annotated[str, typer.Argument(metavar="A", help="The earlier store.")],
    after: Annotated[str, typer.Argument(metavar="B", help="The later store.")],
    as_json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A page with the difference maps.")
    ] = None,
    units: UnitChoice = None,
    overwrite: ReplaceFile = False,
    workers: Workers = None,
    scheduler: SchedulerAddress = None,
    cluster: ClusterPath = None,
) -> None:
    """Print what changed from one run to another and, for two runs of a history, how much each change moved."""
    launcher = launcher_for(workers, scheduler, cluster)
    from geodask.comparing import compare_stores
    from geodask.io.files import check_vacant, new_file
    from geodask.nightly.reproducing import reconcile_stores
    from geodask.store.location import Location

    if output:
        check_vacant(output, overwrite=overwrite)
    comparison = compare_stores(old := Location.of(before), new := Location.of(after))
    with launcher:
        walk = reconcile_stores(old, new, comparison, launcher, say)
    if walk:
        comparison["reconciliation"] = walk["steps"]
    for remark in walk["remarks"] if walk else ():
        say(remark)
    if output:
        with new_file(output, overwrite=overwrite) as file:
            page = import_module("geodask.dashboards.report").comparison_report(before, after, walk, units)
            file.write_text(page, encoding="utf-8")
        say(f"The difference maps are in {output}")
    if as_json:
        tell(json.dumps(comparison, indent=2))
    else:
        tell_comparison(comparison, units)


def tell_comparison(comparison: dict[str, Any], choice: str | None) -> None:
    from geodask.comparing import describe_differences
    from geodask.engine.changes import verdict_on
    from geodask.engine.comparison import describe_caveats, place_text
    from geodask.nightly.units import units_of
    from geodask.store.location import Location

    rows, units = [], units_of(Location.of(comparison["stores"][1]), choice)
    for name, total in comparison["totals"].items():
        scale, unit = units.in_text(name, total["unit"])
        is_absent = "forecast" in comparison and not (total["mean"]["before"] or total["mean"]["after"])
        for label in () if is_absent else PERCENTILES:
            found = total[label]
            percent = "-" if found["percent"] is None else f"{found['percent']:+.2f} %"
            verdict = verdict_on(found, comparison)
            before, after = (figure(found[run] and scale * found[run]) for run in ("before", "after"))
            rows.append([total_title(name), unit, label, before, after, percent, verdict])
    if rows:
        tell_table(["total", "unit", "case", "before", "after", "change", "Monte Carlo"], rows, text_columns=3)
    for caveat in describe_caveats(comparison):
        tell(caveat)
    _tell_steps(comparison.get("reconciliation", []), comparison["totals"], units)
    lines = describe_differences(comparison)
    for name, found in comparison["maps"].items():
        if found["at"]:
            sizes = f"{figure(found['rms'])} {found['unit']} (RMS), and most by {figure(found['largest'])}"
            lines.append(f"{name}: the mean map changed by {sizes} at {place_text(found['at'])}")
    tell("\n" + "\n".join(lines or ["No well, setting or map changed."]))


def _tell_steps(steps: list[dict[str, Any]], compared: dict[str, Any], units: "Units") -> None:
    from geodask.store.reconciliations import signed, step_title

    def column(total: str) -> list[str]:
        scale, unit = units.in_text(total, compared.get(total, {"unit": VOLUME_UNIT})["unit"])
        means = [own["figures"][total]["mean"] for own in steps]
        cells = [
            signed(scale * x["change"]) + (f" ±{figure(scale * x['noise'], 2)}" if x["noise"] else "") for x in means
        ]
        return [f"{total_title(total)}, {unit}".strip(", "), *cells, signed(scale * sum(x["change"] for x in means))]

    totals = [
        x for x in (steps[0]["figures"] if steps else ()) if any(own["figures"][x]["mean"]["change"] for own in steps)
    ]
    if totals := [total for total in totals if total not in ("solution_gas", "condensate")][:4]:
        titles = ["change in the mean", *map(step_title, steps), "all"]
        header, *rows = map(list, zip(titles, *map(column, totals), strict=True))
        tell()
        tell_table(header, rows)


def reproduce(
    store: Annotated[str, typer.Argument(metavar="STORE", help="A run of a history, or the history for its latest.")],
    out: Annotated[str | None, typer.Option(metavar="STORE", help="Keep the new run there.")] = None,
    inputs: Annotated[Path | None, typer.Option(metavar="DIR", help="Leave the study and its files there.")] = None,
    as_json: AsJson = False,
    workers: Workers = None,
    scheduler: SchedulerAddress = None,
    cluster: ClusterPath = None,
) -> None:
    """Repeat a past assessment from its kept inputs. Exits with 1 if the totals do not agree."""
    with launcher_for(workers, scheduler, cluster) as launcher:
        from geodask.nightly import reproducing
        from geodask.store.location import Location

        found = reproducing.reproduce(Location.of(store), launcher, Location.of(out) if out else None, inputs)
    if as_json:
        tell(json.dumps(found, indent=2))
    else:
        _tell_reproduction(found)
    if not found["agrees"]:
        raise typer.Exit(1)


def _tell_reproduction(found: dict[str, Any]) -> None:
    def verdict(own: dict[str, Any]) -> str:
        if own["difference"] is None:
            return "DIFFERS"
        return (
            f"{'agrees' if own['agrees'] else 'DIFFERS'}, by {100 * own['difference']:.2g} %"
            if own["difference"]
            else "identical"
        )

    rows = [
        [total_title(name), own["unit"], figure(own["before"]["P50"]), figure(own["after"]["P50"]), verdict(own)]
        for name, own in found["totals"].items()
        if own["before"]["mean"] or not own["agrees"]
    ]
    if rows:
        tell_table(["total", "unit", "P50 then", "P50 now", "at most"], rows, text_columns=2)
        tell()
    for name in found["maps"]:
        tell(f"The map of {name} differs.")
    if len(set(found["versions"])) > 1:
        tell("geodask {} made it, and this is {}.".format(*found["versions"]))
    if found["study"]:
        tell(f"Its study is in {found['study']}")
    result = "agree" if found["agrees"] else "do not agree"
    tell(f"The {'totals' if rows else 'maps'} {result} with those of {found['store']}")
