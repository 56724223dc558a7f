"""The commands that answer a question from finished stores."""

import json
from typing import Annotated, Any

import typer

from geodask.cli.console import tell, tell_table
from geodask.cli.options import AsJson, Store
from geodask.model.units import FIGURES, field_unit, figure, in_field_unit, total_title

_NOTABLE_ERROR = 0.05  # of the range from P90 to P10


def appraise(
    store: Store,
    wells: Annotated[int, typer.Option(metavar="N", min=1, max=10, help="How many to place.")] = 3,
    as_json: AsJson = False,
) -> None:
    """Print where a vertical well would narrow the range the most, and where the next would, given that one."""
    from geodask.decisions.appraisal import appraisal_of
    from geodask.store.location import Location

    appraisal = appraisal_of(Location.of(store))
    found = appraisal.wells(wells)
    if as_json:
        basis = {"total": appraisal.total, "realizations": len(appraisal.values), "readings": appraisal.names}
        tell(json.dumps(basis | {"wells": found}, indent=2))
        return
    tell(f"{total_title(appraisal.total)}, from {len(appraisal.values):,} realizations.\n")
    tell_table(*appraisal.table(found), text_columns=1)
    tell(f"\nA well is taken to read {', '.join(appraisal.names)}.")


def portfolio(
    stores: Annotated[list[str], typer.Argument(metavar="STORE...", help="Stores, or histories of `assess`.")],
    correlation: Annotated[
        float, typer.Option(metavar="R", help="Between any two fields: 0 for none, 1 for all high together.")
    ] = 0.0,
    as_json: AsJson = False,
    shared: Annotated[
        list[str] | None,
        typer.Option(metavar="RISK", help="One that fails for all its prospects at once. Repeat it for more."),
    ] = None,
) -> None:
    """Add up several fields: probabilistically, and case by case as reserves rules ask."""
    from geodask.decisions.portfolio import add_fields

    found = add_fields(stores, correlation, shared or ())
    if as_json:
        tell(json.dumps(found, indent=2))
        return
    rows = [row for total in found["arithmetic"] for row in _rows_of(total, found)]
    tell_table(["total", "of", *FIGURES], rows, text_columns=2)
    for field in found["fields"]:
        for caveat in field["caveats"]:
            tell(f"{field['name']}: {caveat}")
    if any("chance" in field for field in found["fields"]):
        risks = f"Shared risks: {', '.join(found['shared_risks'])}" if shared else "No risk is shared (see --shared)"
        tell(f"\nThe sums are risked. {risks}. The chance of any success is {100 * found['any_success']:.3g} %.")
    for total, error in found["shared_error"].items():
        if error > _NOTABLE_ERROR * (found["probabilistic"][total]["P10"] - found["probabilistic"][total]["P90"]):
            size = f"±{figure(in_field_unit(error, total), 2)} {field_unit(total)}"
            tell(
                f"\n{total_title(total)}: the probabilistic sum includes an error of {size} that fields with one seed "
                "share. Give each study its own seed to be rid of it."
            )
    tell("\nThe arithmetic sum adds each case. Its range is that of fields that are all low, or all high, together.")


def _rows_of(total: str, found: dict[str, Any]) -> list[list[str]]:
    parts = []
    for field in [field for field in found["fields"] if total in field["totals"]]:
        parts.append((field["name"] + ", if it succeeds" * ("chance" in field), field["totals"][total]))
        if "chance" in field:
            parts.append(
                (f"{field['name']}, risked at {100 * field['chance']['success']:.3g} %", field["risked"][total])
            )
    parts.append((f"probabilistic sum, correlation {found['correlation']:g}", found["probabilistic"][total]))
    parts.append(("arithmetic sum", found["arithmetic"][total]))
    title = f"{total_title(total)}, {field_unit(total)}"
    return [
        ["" if number else title, name, *(figure(in_field_unit(own[label], total)) for label in FIGURES)]
        for number, (name, own) in enumerate(parts)
    ]
