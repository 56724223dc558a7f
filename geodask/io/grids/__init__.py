"""Values for the cells of a grid."""
