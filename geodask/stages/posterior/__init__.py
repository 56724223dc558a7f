"""The means, variances, coefficients and variograms that the samples allow."""

NEEDS = ("variograms",)
