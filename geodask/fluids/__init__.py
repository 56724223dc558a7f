"""Compartments, contacts, and saturation by height."""
