"""Where the rock is: a box, the rock between horizons, or a corner-point grid."""
