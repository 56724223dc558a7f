"""The oil that is left to find in a province."""

NEEDS: tuple[str, ...] = ()
DRAWS_REALIZATIONS = True
