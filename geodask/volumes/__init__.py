"""Volumes of oil and gas, from the rock to what is recoverable: their parts, and what drives them."""
