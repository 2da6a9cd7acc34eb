"""Sweeps: many placements as one job. store/sweeps.lua hands out their runs and adds up their results."""
