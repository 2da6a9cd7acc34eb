"""The radar model: the correlation of two directions, the lags over which it counts, and units."""
