"""The farm's vocabulary: its layout and turbines, the wind, the controls, the rules that it runs
under, and the base class of wake models.

Read `layout.py` first, then `wind.py` and `controls.py`. `plants.py` joins them in `WindPlant`.
"""
