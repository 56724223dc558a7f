"""Oil provinces: fields as the excursions of a random field above a threshold (Schagen, 1981)."""
