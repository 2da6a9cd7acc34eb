"""KiCad boards."""
