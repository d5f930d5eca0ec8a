"""A line list's cases that have a date of onset and none of report."""

import io

import pandas as pd

FLAGS = "--rows", "cases", "--date-column", "onset", "--report-date-column", "reported", "--only", "all"


def test_they_count_as_reported_after_the_usual_delay(sitegen):
    rows = [f"2026-03-{day:02},2026-03-{day + 2:02}" for day in range(1, 11) for _ in range(3)]
    text = "\n".join(["onset,reported", *rows, "2026-03-04,", "2026-03-12,", ",", ""])

    def counts(*flags):
        result = sitegen("estimate", "-", *FLAGS, *flags, stdin=text)
        assert "took the cases with no date in 'reported' as reported after the usual delay" in result.stderr
        return pd.read_csv(io.StringIO(result.stdout))["count"].tolist()

    assert counts() == [3, 3, 3, 4, 3, 3, 3, 3, 3, 3, 0, 1]
    assert counts("--as-of", "2026-03-05") == [3, 3, 3, 0, 0]
    assert counts("--as-of", "2026-03-06") == [3, 3, 3, 4, 0, 0]
