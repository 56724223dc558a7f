"""The keys of [flow] as terms, and one realization as a case for the simulator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geodask.decks.model import Compartment, Pool
from geodask.errors import InputError, concerning
from geodask.flow.coarsening import FineCells, coarsen, usual_factors
from geodask.flow.correlations import live_oil
from geodask.flow.deck import Case
from geodask.flow.fluids import Datum, gas_ratio_for, initial_state, oil_factor, with_every_branch
from geodask.flow.perforations import Bore, course_of, perforate
from geodask.flow.saturations import Corey
from geodask.flow.schedule import Schedule
from geodask.forecast.keys import FlowSection
from geodask.io.pvt import AIR_DENSITY, WATER_DENSITY, Pvt, dead_oil, density_of
from geodask.numerics.arrays import Array
from geodask.numerics.lanes import LANES
from geodask.reserves.terms import Constant, Drawn, Given, Multiplied, Simulated, Term
from geodask.restoring.flow_model import flow_model
from geodask.store.run import StoredRun
from geodask.terms.making import FRACTION
from geodask.volumes.booking import Booking

_COMPRESSIBILITY, _EXPONENT = (1e-8, 5e-3), (1.0, 10.0)
_OF_FLUIDS = {
    "oil_viscosity": (0.05, 1e6),
    "gas_gravity": (0.55, 1.6),
    "temperature": (5.0, 200.0),
    "oil_gravity": (5.0, 70.0),
    "oil_compressibility": _COMPRESSIBILITY,
    "water_viscosity": (0.1, 100.0),
    "water_compressibility": _COMPRESSIBILITY,
    "rock_compressibility": (0.0, 5e-3),
    "aquifer": (0.0, 1e5),
}
_OF_ROCK = {"permeability": (0.0, 1e6), "vertical_permeability_ratio": (0.0, 10.0)}
_MILLIDARCIES = {"": 1.0, "md": 1.0, "mdarcy": 1.0, "millidarcy": 1.0, "d": 1e3, "darcy": 1e3}
_FARTHEST_DATUM = 1000.0  # m
_MOST_MISMATCH = 0.1  # between the study's Bo and the table's


@dataclass(frozen=True, eq=False)
class Setting:
    numbers: Mapping[str, Constant | Drawn]
    rock: Mapping[str, Term]
    tables: Sequence[Pvt]  # of a file
    table_numbers: Mapping[str, int]  # by compartment
    datum: Datum
    factors: Sequence[int]

    @classmethod
    def of(cls, flow: FlowSection, booking: Booking) -> "Setting":
        reservoir, framework = booking.reservoir, booking.reservoir.framework
        maker, given = replace(reservoir.maker, prefix="flow."), dict(flow)
        numbers = {
            name: maker.number(name, given[name], own) for name, own in _OF_FLUIDS.items() if given[name] is not None
        }
        for name, term in flow.relative_permeability:
            limits = _EXPONENT if name.endswith("exponent") else FRACTION
            numbers[name] = maker.number(f"relative_permeability.{name}", term, limits)
        rock = {name: maker.build(name, given[name], limits) for name, limits in _OF_ROCK.items()}
        if isinstance(term := rock["permeability"], Simulated):
            if (unit := maker.variables[term.variable].section.unit.strip().lower()) not in _MILLIDARCIES:
                raise InputError(f'flow.permeability: {term.variable} is in {unit!r}. Set its unit to "mD" or "D".')
            rock["permeability"] = replace(term, scale=_MILLIDARCIES[unit])
        with concerning("flow.pvt"):
            tables = [_checked(pvt) for pvt in framework.inputs.pvt(flow.pvt, flow.pvt_units)] if flow.pvt else []
        chosen = {name: (own.pvt_table or 1) - 1 for name, own in reservoir.reserves.compartments.items()}
        if beyond := [name for name, number in chosen.items() if number >= max(len(tables), 1)]:
            raise InputError(f"reserves.compartments.{beyond[0]}.pvt_table: flow.pvt has {len(tables)}. Choose one.")
        layers = framework.grid.box.counts[2]
        factors = flow.coarsen or usual_factors(framework.tiling.active_cells // layers, layers)
        datum = Datum(flow.pressure.bar, flow.pressure.depth * framework.metres)
        setting = cls(numbers, rock, tables, chosen, datum, factors)
        setting._check_fluids(booking, {name: maker.typical(term) for name, term in numbers.items()})
        return setting

    def _check_fluids(self, booking: Booking, typical: Mapping[str, float]) -> None:
        maker, compartments = booking.reservoir.maker, booking.volumes.compartments
        for name, terms in zip(compartments.names if compartments else [""], booking.stated, strict=True):
            factor, has_cap = maker.typical(terms["formation_volume_factor"]), "gas_oil_contact" in terms
            ratio = maker.typical(terms["solution_gas_ratio"]) if "solution_gas_ratio" in terms else np.nan
            pvt, prefix = (
                self._pvt(Compartment(name, factor), typical),
                f"reserves.compartments.{name}" if name else "reserves",
            )
            if has_cap and pvt.gas is None:
                raise InputError(f"flow: {prefix} has a gas cap. Give pvt with a gas's table, or gas_gravity.")
            ratio = gas_ratio_for(pvt, factor, ratio, self.datum.bar, has_cap=has_cap)
            if (
                abs((own := oil_factor(pvt, np.array([ratio]), np.array([self.datum.bar]))[0]) / factor - 1)
                > _MOST_MISMATCH
            ):
                raise InputError(
                    f"{prefix}.formation_volume_factor is {factor:.3g}, and the fluids of [flow] give {own:.3g} at "
                    f"{self.datum.bar:g} bar{', under a gas cap' * has_cap}. Correct one of them, or flow.pressure."
                )

    @property
    def has_gas(self) -> bool:
        return "gas_gravity" in self.numbers or any(pvt.gas is not None for pvt in self.tables)

    def drawn(self, realizations: int) -> dict[str, Array]:
        """Give the numbers that differ between realizations, and that the runs use."""
        terms = {name: x for name, x in {**self.numbers, **self.rock}.items() if self.has_gas or "gas" not in name}
        return {name: term.draws(realizations) for name, term in terms.items() if isinstance(term, Drawn)}

    def _pvt(self, part: Compartment, numbers: Mapping[str, float]) -> Pvt:
        bar, api = self.datum.bar, numbers["oil_gravity"]
        if self.tables:
            pvt = self.tables[self.table_numbers.get(part.name, 0)]
        elif "gas_gravity" in numbers:
            pvt = live_oil(api, numbers["gas_gravity"], numbers["temperature"], bar)
        else:
            pvt = Pvt(None, [dead_oil(bar, part.oil_factor, numbers["oil_compressibility"], numbers["oil_viscosity"])])
        usual = {
            "water": np.array([bar, 1, numbers["water_compressibility"], numbers["water_viscosity"]]),
            "rock": numbers["rock_compressibility"],
            "densities": np.array([density_of(api), WATER_DENSITY, 0.7 * AIR_DENSITY]),
        }
        return replace(pvt, **{name: value for name, value in usual.items() if getattr(pvt, name) is None})  # type: ignore[arg-type]

    def case(
        self, run: StoredRun, realization: int, schedule: Schedule, bores: Mapping[str, Bore], planned: Sequence[str]
    ) -> tuple[Case, float]:
        """Give it with its mean permeability in the oil. Only `planned` wells shape its cells, for all plans alike."""
        model = flow_model(run, realization)
        numbers = {name: float(_values(term, run, realization)) for name, term in self.numbers.items()}
        along, ratio = (np.nan_to_num(_values(term, run, realization)) for term in self.rock.values())
        fine = FineCells(model, model.grid.ordered(along * model.net_to_gross), model.grid.ordered(ratio))
        courses = {name: course_of(bore, fine) for name, bore in bores.items()}
        is_drilled = np.zeros(fine.rock.shape[1:], dtype=bool)
        for name in planned:
            is_drilled[courses[name].cells[1:]] = True
        depths = fine.depths[model.grid.cells.active]
        if len(depths) and np.abs(depths - self.datum.depth).min() > _FARTHEST_DATUM:
            raise InputError(
                f"flow.pressure.depth: {self.datum.depth / fine.metres:g} is far from the rock, which lies at about "
                f"{np.median(depths) / fine.metres:.0f}. Give a depth in the reservoir, positive downward, in the "
                "grid's unit."
            )
        network = coarsen(fine, self.factors, is_drilled)
        pools = [Pool(name, water * fine.metres, gas * fine.metres) for name, water, gas in model.pools]
        tables = [self._pvt(part, numbers) for part in model.compartments]
        flowed = {(each.well, each.role) for each in schedule.controls if each.is_observed}
        perforations = {
            (well, role): perforate(courses[well], role, fine, network, must_flow=(well, role) in flowed)
            for well, role in {(each.well, each.role) for each in schedule.controls}
        }
        network = network.with_aquifer(numbers["aquifer"]) if numbers["aquifer"] else network
        initial = initial_state(network, tables, model.compartments, pools, self.datum)
        corey = Corey(*(numbers[name] for name in Corey._fields))
        mean = np.average(fine.permeability, weights=fine.rock * fine.ordered(model.oil) + 1e-30)
        return Case(network, initial, corey, self.datum.bar, perforations), float(mean)


def _checked(pvt: Pvt) -> Pvt:
    if pvt.gas_ratios is not None and (pvt.gas is None or len(pvt.oil) < 2):
        raise InputError("a live oil needs two or more values of Rs, and its gas needs PVDG or PVTG. Add them.")
    if len(pvt.oil[-1]) < 2 or np.any(np.diff([rows[0, 0] for rows in pvt.oil]) <= 0):
        raise InputError("the bubble points must rise, and the last oil needs a row above its own. Correct the table.")
    return with_every_branch(pvt)


def _values(term: Term, run: StoredRun, realization: int) -> Array:
    if isinstance(term, Simulated):
        return np.clip(term.scale * run.values(term.variable, realization).to_numpy(), term.low, term.high)
    if isinstance(term, Drawn):
        return np.array(term.draw(realization // LANES)[realization % LANES])
    if isinstance(term, Multiplied):
        return term.by(float(_values(term.factor, run, realization))).values
    assert isinstance(term, Given | Constant)
    return term.values if isinstance(term, Given) else np.array(term.value)
