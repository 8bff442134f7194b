"""A long study on two processes, or on the Dask scheduler whose address is the argument.

Stop it at any time and start it again: it goes on from the work that was finished.
"""

import sys
from pathlib import Path

import windzfo

if __name__ == "__main__":
    where = {"scheduler": sys.argv[1]} if sys.argv[1:] else {"workers": 2}
    study = Path(__file__).parent / "wind_rose.yaml"
    result = windzfo.run(study, out="long-run", resume=True, **where)
    print(result.summary()["aep"])
