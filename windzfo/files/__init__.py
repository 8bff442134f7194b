"""Reading and writing files, whatever they describe: tables, YAML, JSON, archives and settings.

Read `source.py` first. It opens every user's file, and logs what was read and assumed. `tables/` is
the table reader, and `windzfo.inputs` gives the values their meaning for a wind farm.
"""
