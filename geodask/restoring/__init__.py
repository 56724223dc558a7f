"""One stored realization, cell by cell, for an export or a flow run."""
