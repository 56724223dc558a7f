"""One stored realization as a model for a flow simulator."""

import numpy as np

from geodask.decks.faults import Fault
from geodask.decks.model import STAND_IN_BG, STAND_IN_BO, Compartment, FlowModel, Permeability, Pool
from geodask.errors import warn
from geodask.restoring.reservoir import reservoir_of
from geodask.store.framework import StoredFramework
from geodask.store.run import StoredRun

_PERMEABILITIES = ("permeability", "perm", "permx", "klogh")


def flow_model(run: StoredRun, realization: int) -> FlowModel:
    own = run.study["reserves"]["compartments"].values()
    if any(each[key] is not None for each in own for key in ("top", "base", "thickness")):
        warn("the grid follows the top and base of [reserves], and not a compartment's own. MULTPV keeps the volumes.")
    framework, reservoir = run.framework, reservoir_of(run, realization)
    grid = framework.simulator_grid(realization).with_active(reservoir.rock > 0)
    *compartments, outside = _compartments(run, realization)
    numbers, names = reservoir.compartments, [each.name for each in (*compartments, outside)]
    if np.any(grid.ordered(numbers)[grid.cells.active] < 0):
        numbers, compartments = np.where(numbers < 0, len(compartments), numbers), [*compartments, outside]
    return FlowModel(
        title=f"{run.attributes['name']}, realization {realization}",
        grid=grid,
        unit=framework.unit,
        porosity=reservoir.porosity,
        net_to_gross=reservoir.net_to_gross,
        pore_factors=reservoir.pore_factors,
        oil=reservoir.oil,
        gas=reservoir.gas,
        permeability=_permeability(run, realization),
        rock=reservoir.rock,
        has_cut_cells=framework.is_level,
        compartments=compartments,
        compartment_numbers=np.maximum(numbers, 0),
        pools=[Pool(names[number], *contacts) for number, *contacts in reservoir.pools],
        pool_numbers=reservoir.pool_numbers,
        faults=faults_of(framework, realization, is_reversed=grid.order[1].step == -1),
        zones=list(framework.zones) or ["all"],
        zone_numbers=reservoir.zones[:, None, None],
        caveats=run.caveats,
    )


def faults_of(framework: StoredFramework, realization: int | None, *, is_reversed: bool = False) -> list[Fault]:
    """`is_reversed` where J runs against the study's y."""
    if not (faults := framework.faults(realization)):
        return []
    faces = faults.faces
    columns = faces.columns * [1, -1] + [0, framework.grid.shape[1] - 1] if is_reversed else faces.columns
    return [Fault(name, columns[:, faces.faults == n], 1 - faults.seals[n]) for n, name in enumerate(faults.names)]


def _compartments(run: StoredRun, realization: int) -> list[Compartment]:
    """Give the study's, and last one for the rock that lies in none."""
    is_divided = "reserves/compartment" in run
    group, suffix = ("reserves", "_by_compartment") if is_divided else ("totals", "")

    def factors(pores: str, surface: str, otherwise: float) -> list[float]:
        """A formation volume factor is the ratio of two totals. Where there is no such fluid, the field's serves."""
        if pores + suffix not in run[group]:
            return [otherwise] * len(names)
        below, above = (np.atleast_1d(run.of_the_cells(group, name + suffix)[realization]) for name in (pores, surface))
        usual = below.sum() / above.sum() if above.any() else otherwise
        return [*np.where(above > 0, below / np.where(above > 0, above, 1), usual).tolist(), usual]

    names = [*(run[group]["compartment"].to_numpy().tolist() if is_divided else [""]), "in no compartment"]
    oil = factors("hydrocarbon_pore", "in_place", STAND_IN_BO)
    gas = factors("gas_hydrocarbon_pore", "free_gas", STAND_IN_BG)
    ratios = factors("solution_gas", "in_place", np.nan)
    return [Compartment(*each) for each in zip(names, oil, gas, ratios, strict=True)]


def _permeability(run: StoredRun, realization: int) -> Permeability | None:
    """Give the study's simulated permeability, if it has one."""
    variables = run.study["variables"]
    named = [each["permeability"] for each in variables.values()]
    named += [name for name in variables if name.lower() in _PERMEABILITIES]
    name = next((name for name in named if name in run.ensembles), None)
    return Permeability(name, run.values(name, realization).to_numpy()) if name else None
