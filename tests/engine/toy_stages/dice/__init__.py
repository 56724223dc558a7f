"""A die is thrown in every cell of the grid."""

NEEDS = ("grid",)
