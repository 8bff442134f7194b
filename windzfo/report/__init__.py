"""Shows a result to people: in words, as matplotlib plots, and as the HTML report.

Read page.py first, which puts the report together. Each `of_*.py` makes the sentences, tables and
charts of one topic, as the plain data of section.py and tables.py, and the scripts in assets/ draw
those charts. charts.py and maps.py hold the matplotlib plots of `windzfo.plots`.
"""
