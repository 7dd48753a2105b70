"""Members with no fixed line shape: the logarithm of the spectrum is a Gaussian process."""
