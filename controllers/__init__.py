"""The controllers that come with windzfo, each a plugin with a settings class.

Read spsa.py first: it is a short, whole ask/tell controller. zfo.py is the paper's algorithm,
`adaptive/` is the default for steady winds, and `scheduled/` is the default in closed loop.
"""
