"""A field's faults: their traces, their throws, and what the store keeps of them."""
