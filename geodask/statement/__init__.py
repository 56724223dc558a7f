"""A statement of reserves or resources, in the words of the Petroleum Resources Management System (SPE, 2018)."""
