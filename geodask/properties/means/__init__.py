"""The uncertainty of each variable's histogram and mean, by resampling, and the posterior's beside it."""
