"""Smooth surfaces through samples, with their contours and cross-sections."""
