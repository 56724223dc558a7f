"""The variograms, means, variances and coefficients that the samples allow."""
