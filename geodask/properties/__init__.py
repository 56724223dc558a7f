"""Each variable, from its readings to a drawn field. Facies are properties too."""
