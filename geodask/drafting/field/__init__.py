"""A first study of a field, from a folder of its files."""
