"""Judges a given layout. Positions are (n, 2) arrays in wavelengths, unless a unit is named."""
