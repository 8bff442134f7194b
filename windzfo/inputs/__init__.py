"""Engineers' files, read into the farm's words."""
