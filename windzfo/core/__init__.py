"""The mathematics of ZFO (Tang, Ren and Li, arXiv 2011.09728). It knows nothing of wind or files.

Read sets.py first, for the actions that an agent may take, and then tables.py, for what the agents
tell each other. docs/method.md maps the paper's symbols and lines to these modules.
"""
