"""The controllers that come with windzfo."""
