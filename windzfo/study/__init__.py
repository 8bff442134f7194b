"""A study, which is the YAML file or dict that describes a job.

`schema/` defines and checks its keys, and `build/` reads them and their files into a job. Read
schema/study.py first, and then build/prepare.py.
"""
