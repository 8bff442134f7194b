"""Look-up tables: the grid, reading one, its limits, and shaping one to them."""
