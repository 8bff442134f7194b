"""The mathematics of ZFO (Tang, Ren and Li, arXiv 2011.09728). Knows nothing of wind or files."""
