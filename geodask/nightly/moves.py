"""Which volumes have moved enough for an alert, and its text."""

from typing import Any

from geodask.model.units import FORECAST_VOLUMES, PERCENTILES, figure, total_title
from geodask.statement.sheets import Units
from geodask.store.differences import describe_setting
from geodask.store.reconciliations import Reconciliation, describe_step, signed, step_title, walked_totals

_VOLUMES = ["in_place", "recoverable", "remaining", "free_gas", "recoverable_gas", "remaining_gas"]
_VOLUMES += ["total_oil", "yet_to_find"]
_MOST_MOVES = 6


def alerts_of(
    before: dict[str, Any], after: dict[str, Any], limit: float, units: Units, unmetered: str = ""
) -> list[str]:
    """Name the volumes that moved beyond the limit; where there are no volumes, the variables' means."""
    alerts = []
    for name in [name for name in _VOLUMES if name in after] or list(after):
        scale, unit = units.in_text(name, after[name]["unit"])
        used = scale * _produced_since(before, after, name, unmetered)
        for label in PERCENTILES if name in before else ():
            old, new = scale * before[name][label], scale * after[name][label]
            if abs(new + used - old) > limit / 100 * abs(old):
                moved = f"from {figure(old)} to {figure(new)} {unit}".strip()
                beyond = f" beyond the {figure(used)} that was produced" if used else ""
                alerts.append(f"{total_title(name)} {label} moved {moved}, by more than {limit:g} %{beyond}.")
    return alerts


def booking_alerts(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    """These move what is booked, and no volume."""
    if not before:
        return []
    keys = [key for key in ("class", "working_interest") if before[key] != after.get(key)]
    return [f"{describe_setting(f'booking.{key}', before[key], after.get(key))}." for key in keys]


def _produced_since(before: dict[str, Any], after: dict[str, Any], name: str, unmetered: str) -> float:
    """What remains falls by what is produced, and that is no news."""
    for fluid, (_, produced, remaining) in FORECAST_VOLUMES.items():
        if name == remaining and produced in before:
            # An unmetered fluid's past moves with the study too, so the other tells how much of it is new.
            metered = FORECAST_VOLUMES["oil" if fluid == "gas" else "gas"][1] if fluid == unmetered else produced
            old, new = before[metered]["P50"], after[metered]["P50"]
            return float(after[produced]["P50"] * (new - old) / new) if new > old else 0
    return 0


def alert_text(outcome: dict[str, Any], reasons: list[str], reconciliation: Reconciliation | None, units: Units) -> str:
    """The waterfall is that of the leading total among those that moved. The caveats come last."""
    moves, more = outcome["alerts"][:_MOST_MOVES], len(outcome["alerts"]) - _MOST_MOVES
    lines = [" ".join([f"{outcome['name']}:", *moves, *[f"{more} more figures moved."] * (more > 0)])]
    if reconciliation and (totals := walked_totals(reconciliation)):
        moved = [x for x in totals if any(alert.startswith(f"{total_title(x)} P") for alert in outcome["alerts"])]
        lines += _waterfall_lines(reconciliation, (moved or totals)[0], units)
    else:
        lines.append(f"It ran because {'; '.join(reasons)}.")
    return "\n".join([*lines, *outcome["caveats"]])


def _waterfall_lines(reconciliation: Reconciliation, total: str, units: Units) -> list[str]:
    found = reconciliation["totals"][total]
    scale, unit = units.in_text(total, found["unit"])
    before, after = (f"{figure(scale * found[end]['mean'])} {unit}".strip() for end in ("before", "after"))
    lines = [f"{total_title(total)}, mean: {before} before"]
    for step in (step for step in reconciliation["steps"] if step["changes"]):
        change = step["figures"][total]["mean"]
        noise = ", within noise" * bool(change["change"] and not change["exceeds_noise"])
        lines.append(f"  {signed(scale * change['change'])} {step_title(step)}{noise}: {describe_step(step)}")
    return [*lines, f"  = {after} now"]
