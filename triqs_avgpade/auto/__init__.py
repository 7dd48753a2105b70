"""The preset `auto`: an average of causal rational functions that are fitted to the data within its noise."""
