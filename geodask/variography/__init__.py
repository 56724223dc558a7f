"""Experimental variograms, the choice of their tolerances, and the fitting of models to them."""
