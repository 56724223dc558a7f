"""What the samples allow of the model score = f·β + σ r(θ): its coefficients β, its scale σ and its variogram θ."""
