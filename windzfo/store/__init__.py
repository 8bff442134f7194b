"""Our own stored formats."""
