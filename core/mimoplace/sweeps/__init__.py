"""Sweeps: one placement request, solved with each of some changes and for each of some seeds."""
