"""A forecast's totals in the store."""

from typing import Any

import numpy as np

from geodask.engine.results import Results
from geodask.forecast.outlook import Outlook, Question
from geodask.forecast.recovery import USUAL_RECOVERY
from geodask.forecast.updating import replace_totals, update_in_place
from geodask.io.production.history import dates_of
from geodask.model.units import FORECAST_VOLUMES, VOLUME_UNIT
from geodask.numerics.arrays import Array
from geodask.reserves.effects import INTERACTIONS, effects
from geodask.store.sampling import KNOWN_ERRORS
from geodask.store.summary import describe_total
from geodask.store.writing import Group

_THE_REST = {"decline": "departures from the curve", "plateau": "the rate", "flow": "patterns of rock, and all else"}
_LEAST_SHARE = 0.01


def record_totals(outlook: Outlook, question: Question, results: Results) -> None:
    history, totals, findings, count = question.history, dict[str, Array](), results.findings, question.realizations
    for fluid, names in FORECAST_VOLUMES.items():
        remaining = outlook.volumes[fluid].sum(axis=1)
        produced = np.full(count, history.produced(fluid) if history else 0.0)
        produced = outlook.unmetered[fluid].sum(axis=1) if fluid in outlook.unmetered else produced
        totals |= dict(zip(names, (produced + remaining, produced, remaining), strict=True))
    ultimate, _, left = FORECAST_VOLUMES[question.fluid]
    found: dict[str, Any] = {"method": outlook.method, "fluid": question.fluid, **outlook.facts}
    found |= {"effective_date": history and history.effective_date, "until": str(dates_of(question.edges[-1] - 1))}
    found["produced"] = {fluid: history.produced(fluid) if history else 0.0 for fluid in outlook.volumes}
    found |= {"unmetered": next(iter(outlook.unmetered))} if outlook.unmetered else {}
    if outlook.held is not None:
        totals = update_in_place(outlook, question, results) | totals
        found["recovery_factor"] = describe_total(totals[ultimate] / np.maximum(outlook.held, 1e-30), "")
        if question.recovery is None and outlook.method in ("decline", "plateau"):
            found["usual_recovery"] = USUAL_RECOVERY[question.fluid]
    replace_totals(totals, outlook.origins_of(question), results, question.fluid)
    findings["forecast"], findings["caveats"] = found, [*findings.get("caveats", ()), *outlook.caveats]
    results.add_checks(outlook.checks)
    if outlook.errors:
        findings.setdefault(KNOWN_ERRORS, {}).update(dict.fromkeys((ultimate, left), outlook.errors))
    results.check_noise([left] if totals[left].any() else [])
    found["drivers"] = {
        _THE_REST[outlook.method] if name == INTERACTIONS else name: effect._asdict()
        for name, effect in effects(totals[left], outlook.causes, dict.fromkeys(outlook.causes, "")).items()
        if effect.share >= _LEAST_SHARE
    }
    if added := {name: own.sum(axis=1) - totals["remaining"] for name, own in outlook.options.items()}:
        group = results.groups["options"] = Group().add("realization", "realization", np.arange(count))
        group.add("option", "option", list(added))
        group.add("added_oil", ("realization", "option"), np.column_stack(list(added.values())), units=VOLUME_UNIT)
        found["options"] = {
            name: describe_total(own, VOLUME_UNIT) | {"chance_of_gain": float(np.mean(own > 0))}
            for name, own in added.items()
        }
