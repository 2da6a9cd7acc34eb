"""The figures of a layout whose elements each have a simulated or measured response of their own."""
