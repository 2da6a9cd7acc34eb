"""Tables of positions: our CSV, and the position files of CAD programs."""
