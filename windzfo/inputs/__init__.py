"""Readers that turn engineers' files into layouts, turbines, wind, SCADA and look-up tables.

Read `layouts.py` first, which shows how a reader uses the table reader of `windzfo.files`. The
other main readers are `roses.py`, `series.py`, `turbines.py`, `scada.py`, `lookups.py` and
`recordings.py`. Wind series and SCADA share `logs.py`, and `windio/` reads windIO's files.
"""
