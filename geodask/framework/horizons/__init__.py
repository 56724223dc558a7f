"""The horizons of a field: interpreted surfaces, their errors, and the picks that tie them."""
