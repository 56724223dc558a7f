"""A first study, from a table of samples, a field's folder or a GSLIB parameter file."""
