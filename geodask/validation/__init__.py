"""The blind-well test, and the replay of the drilling."""
