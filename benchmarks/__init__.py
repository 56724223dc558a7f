"""Measurements of speed, memory and calibration. `python -m benchmarks --help` lists them."""
