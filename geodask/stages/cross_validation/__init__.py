"""How well each variable's model predicts samples that it has not seen."""

NEEDS = ("posterior", "estimates")
