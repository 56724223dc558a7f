"""A model for a flow simulator, and the one writer of its deck. Neither needs a store."""
