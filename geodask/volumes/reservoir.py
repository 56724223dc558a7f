"""A reservoir: its rock, what the rock is like, and what fills it."""

from dataclasses import dataclass, replace

from geodask.fluids.fluids import Fluids
from geodask.fluids.saturation.curves import saturation_by_height
from geodask.framework.framework import Framework
from geodask.petrophysics.net import NetRock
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
    maker: TermMaker  # which knows the properties, and what the wells say of the contacts

    @classmethod
    def of(cls, properties: Properties, net: NetRock) -> "Reservoir":
        """Sw by height is fitted only now, since it follows porosity."""
        fluids = Fluids(net.contacts, saturation_by_height(net.reserves, net.contacts, properties, net.maker))
        named = {name: each for name in net.readings.sections if (each := properties.variables.get(name))}
        maker = replace(net.maker, variables=named, moved=net.contacts.given_the_wells)
        return cls(maker.framework, properties, fluids, net, maker)

    @property
    def reserves(self) -> ReservesSection:
        return self.net.reserves

    @property
    def readings(self) -> Readings:
        return self.properties.readings
