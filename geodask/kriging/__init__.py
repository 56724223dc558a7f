"""Kriging systems and their solvers."""
