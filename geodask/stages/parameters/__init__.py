"""Numbers that are drawn once for each realization, and that several terms may share."""

NEEDS: tuple[str, ...] = ()
