"""A reservoir: its rock, what the rock is like, and what fills it."""

from dataclasses import dataclass, replace

from geodask.engine.runner import Runner
from geodask.fluids.contacts import find_contacts
from geodask.fluids.fluids import Fluids
from geodask.fluids.saturation.curves import saturation_by_height
from geodask.framework.framework import Framework
from geodask.petrophysics.net import NetRock, take_net_rock
from geodask.properties.properties import Properties
from geodask.properties.readings.readings import Readings
from geodask.terms.keys import ReservesSection
from geodask.terms.making import TermMaker


@dataclass(frozen=True, eq=False)
class Reservoir:
    framework: Framework
    properties: Properties
    fluids: Fluids
    net: NetRock
    written: ReservesSection  # as the study has it
    maker: TermMaker  # which knows the properties, and what the wells say of the contacts

    @classmethod
    def of(cls, readings: Readings, reserves: ReservesSection, maker: TermMaker, runner: Runner) -> "Reservoir":
        """The contacts come first, since the water leg is no net rock. Sw by height comes last: it needs porosity."""
        framework = maker.framework
        contacts = find_contacts(reserves, readings, maker)
        net = take_net_rock(readings, reserves, contacts, maker)
        properties = Properties.of(net.readings, framework.inputs, framework, maker.seed, runner)
        fluids = Fluids(contacts, saturation_by_height(net.reserves, contacts, properties, maker))
        named = {name: each for name in net.readings.sections if (each := properties.variables.get(name))}
        return cls(
            framework,
            properties,
            fluids,
            net,
            reserves,
            replace(maker, variables=named, moved=contacts.given_the_wells),
        )

    @property
    def reserves(self) -> ReservesSection:
        return self.net.reserves

    @property
    def readings(self) -> Readings:
        return self.properties.readings
