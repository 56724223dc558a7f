"""The terms as the store keeps them, from which an export works out one realization's cells again."""

from dataclasses import fields
from typing import Any

import numpy as np

from geodask.engine.results import Run
from geodask.reserves.rock import Terms
from geodask.reserves.saturation import ByHeight
from geodask.reserves.terms import Constant, Drawn, Given, Multiplied, NetFacies, Simulated
from geodask.reserves.traps import Filled
from geodask.reserves.volumes import Volumes
from geodask.store.writing import Group

_OF_THE_ROCK = ("top", "base", "thickness", "porosity", "net_to_gross", "net_share", "pore_factor")


def _keys_of(term: Any) -> dict[str, Any]:
    return {each.name: getattr(term, each.name) for each in fields(term)}


def record_terms(volumes: Volumes, common: Terms, run: Run) -> Group:
    """Its attributes describe each compartment's terms, and name the arrays that those need."""
    assert run.job is not None
    group, names, realizations = Group(), dict[Any, str](), run.job.realizations

    def on_grid(name: str, values: Any) -> None:
        group.add(name, ("z", "y", "x") if len(values) > 1 else ("y", "x"), values if len(values) > 1 else values[0])

    def describe(term: Any) -> dict[str, Any]:
        if isinstance(term, Constant | Simulated | NetFacies):
            return {"kind": type(term).__name__.lower(), **_keys_of(term)}
        if isinstance(term, ByHeight):
            facies = term.facies and term.facies.variable
            permeability = term.permeability and describe(term.permeability)
            return {"kind": "by_height", "variable": term.name, "facies": facies, "permeability": permeability}
        if isinstance(term, Multiplied):
            return {
                "kind": "multiplied",
                **_keys_of(term),
                "given": describe(term.given),
                "factor": describe(term.factor),
            }
        name = names.setdefault(term, f"term_{len(names)}")
        if isinstance(term, Given):
            on_grid(name, term.values)
        elif isinstance(term, Drawn):
            group.add(name, "realization", term.draws(realizations))
        elif isinstance(term, Filled):
            group.add(name, "realization", run.sums[f"trap/{term.name}"][:, -1])
        closure = {"map": term.map, "levels": term.map_of_levels} if isinstance(term, Filled) else {}
        return {"kind": type(term).__name__.lower(), "array": name} | closure

    group.attributes["terms"] = [{key: describe(term) for key, term in terms.items()} for terms in volumes.terms]
    if volumes.compartments:
        # For the rock that lies in none, and holds only water.
        group.attributes["outside"] = {key: describe(term) for key, term in common.items() if key in _OF_THE_ROCK}
        on_grid("compartment", volumes.compartments.numbers)
        group.attributes["blocks"] = [[number, *at.tolist()] for number, at in volumes.compartments.points.items()]
        if borders := volumes.compartments.borders:
            group.add("compartment_by_fault", ("side", "vertex"), borders.sides)
    if edges := volumes.edges:
        group.add("piece_hosts", ("piece", "axis"), edges.hosts)
        group.add("piece_compartments", ("piece_layer", "piece"), edges.compartments)
        for name in ("patches", "shares", "shifts"):
            group.add(f"piece_{name}", "piece", getattr(edges, name))
    active = run.job.tiling.domain.flags
    if active is not None and len(active) > 1:
        on_grid("active", active.astype(np.int8))
    return group
