"""Studies that ship with geodask."""
