"""From stored readings to results, by pure functions."""
