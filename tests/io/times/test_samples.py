"""The synthetic files in inputs/, one for each way in which real files were misread."""

import json

import numpy as np
import pytest

import phcarousel as pc
from tests.io.support import INPUTS

ENTRIES = json.loads((INPUTS / "expected.json").read_text())
CAUSES = {
    "stamp_per_pick.csv": "instants.*stamps=",
    "clock_times.csv": "times of day.*stamps=.*start= and end=",
    "title_block.xlsx": "'came', 'begin', 'finish'",
    "minutes_named.csv": "minutes; state the unit",
    "negative_time.xlsx": "row 3: the time -65 s is negative",
    "formulas_stored_as_zero.xlsx": "row 2.*never calculated.*open.*save",
    "formulas_without_value.xlsx": "row 4.*never calculated.*open.*save",
    "hidden_old_sheet.xlsx": "row 2.*never calculated",
    "error_cells.xls": "row 3.*error #DIV/0!",
    "error_cell.ods": "row 3.*error #DIV/0!",
    "huge_duration.xlsx": "row 3.*too large to be a time",
    "unclosed_quote.csv": "row 3 opens a quote",
    "scan_log_with_tote_number.csv": "'Tote number': named like an identifier.*stamps=",
    "scanned_by_not_noticed.csv": "'Scanned by' has several values.*one picker's",
    "pieces_per_hour.csv": "looks like a rate",
    "unmeasured_rows_hide_header.xlsx": "are 'cut_min', 'pack_min'",
    "placeholder_date.xlsx": "row 4: column 'begin'.*placeholder date before 1900",
    "order_lines_no_times.csv": "nothing says that column 'Units'",
    "minutes_cp1251.csv": "'Время \\(мин\\)'.*minutes; state the unit",
    "mean_row_cp1251.csv": "row 6: 'Среднее' marks a summary",
    "pandas_timedelta.xlsx": "shares of a day.*unit='d'",
}


@pytest.mark.slow
@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["file"])
@pytest.mark.filterwarnings("ignore::phcarousel.CarouselWarning")
def test_count_and_mean_or_refusal(entry):
    path, options = INPUTS / entry["file"], entry["options"]
    if "n" in entry:
        times = pc.read_sample(path, **options).times
        assert (times.size, times.mean()) == (entry["n"], pytest.approx(entry["mean"], abs=1e-6))
    elif "warned" in entry:
        with pytest.warns(pc.CarouselWarning, match=CAUSES[entry["file"]]):
            pc.read_times(path, **options)
    elif entry["file"] == "stray_far_cell.xlsx":
        assert pc.read_sample(path).times.tolist() == [12, 13]
    else:
        with pytest.raises(pc.InputError, match=CAUSES[entry["file"]]):
            pc.read_sample(path, **options)


@pytest.mark.slow
def test_chance_matches_in_a_wide_table_are_no_row_of_means(tmp_path):
    times = np.random.default_rng(1).gamma(9, 1, (5, 400)).round(2)
    times[:, :2] = [[7.13, 6.21], [12.41, 9.02], [8.02, 14.3], [3.6, 8.11], [7.79, 9.41]]
    path = tmp_path / "wide.csv"
    header = ",".join(f"time {k}" for k in range(400))
    np.savetxt(path, times, "%.2f", ",", header=header, comments="")
    assert pc.read_times(path, "*").size == 2000
    np.savetxt(path, times[:, :2], "%.2f", ",", header="time 0,time 1", comments="")
    with pytest.raises(pc.InputError, match="mean of the rows above"):
        pc.read_times(path, "*")
