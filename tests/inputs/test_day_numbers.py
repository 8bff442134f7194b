"""A spreadsheet's day numbers are dates."""

import pandas as pd
import pytest

from windzfo.files.settings import TableOptions
from windzfo.inputs.loggers import SeriesSettings
from windzfo.inputs.series import read_series

from support import write


@pytest.mark.parametrize(
    "text",
    [
        "time,wd,ws\n45292,270,8\n45292.0069444,271,9\n",
        "date,time,wd,ws\n45292,00:00,270,8\n45292,00:10,271,9\n",
    ],
)
def test_they_count_from_the_spreadsheets_first_day(tmp_path, text):
    settings = SeriesSettings(TableOptions(), None, None, 90.0, None)
    series = read_series([write(tmp_path / "wind.csv", text)], settings)
    start = pd.Timestamp("2024-01-01").timestamp()
    assert series.seconds.tolist() == [start, start + 600]
