"""Files in and out. Each format is one module, and one line in a table of `formats`."""
