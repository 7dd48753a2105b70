"""From a matrix to scalar channels, and back to a causal matrix."""
