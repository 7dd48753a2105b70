"""Members that are sums of peaks of fixed line shapes with positive weights, and so always causal."""
