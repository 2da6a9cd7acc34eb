"""Each element's gain and phase over the angles: a solver's files for each port, or a chamber's table."""
