"""What is left to produce: by decline analysis, or by flow runs that are conditioned on the history."""
