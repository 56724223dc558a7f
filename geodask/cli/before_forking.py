"""Importing this does what each local worker would do for itself, once, in the process that they are forked from."""

import gc

from geodask.numerics.compiling import start_compiler

start_compiler()
gc.freeze()  # or each worker would search the libraries' objects for garbage, and so copy their pages
