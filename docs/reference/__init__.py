"""The pages that are written from the code. Run `python -m docs.reference` after changing it."""
