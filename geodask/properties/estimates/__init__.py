"""Kriged variables, and cross-validation."""
