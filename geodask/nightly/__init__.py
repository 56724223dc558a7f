"""Assessments that run unattended, and the definitions that schedule them."""
