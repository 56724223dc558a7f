"""The parts of a reservoir that have contacts and fluids of their own."""

NEEDS = ("grid",)
