"""A study: its schema, running it, its result, its folder and comparisons."""
