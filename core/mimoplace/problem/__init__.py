"""From a request to a problem: sites in wavelengths, which pairs clash, and the region of lags."""
