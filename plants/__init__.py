"""The plants that come with windzfo."""
