"""The plants that come with windzfo. A plant is the farm, or other problem, that a controller
tunes.

Each module or folder here is one plugin. Read `park.py` first: it is a whole wake model in one
short file.
"""
