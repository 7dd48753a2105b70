"""Tools that the methods share: arrays, compilation, SIMD lanes, threads, rational functions."""
