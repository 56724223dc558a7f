"""Where the water lies, as far as is known before the run: from the study's contacts, and from the wells."""

NEEDS = ("grid", "structure", "wells", "zones", "parameters", "compartments")
