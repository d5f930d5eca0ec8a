"""The warnings of `sitegen.estimate` speak of its keywords, and point at the user's own line."""

import pytest

from sitegen import estimate
from tests.samples import outbreaks

COUNTS = outbreaks(["A", "B"], 60)


@pytest.mark.parametrize(
    ("counts", "keywords", "message"),
    [
        (COUNTS.cumsum(), {}, "running totals"),
        (COUNTS, {"cumulative": True}, "remove `cumulative`$"),
        (COUNTS, {"dated_by": "onset"}, "state the `delay`.*leave out the last dates with `drop_last`$"),
        (COUNTS / 1000, {}, "set `kind` to"),
    ],
)
def test_a_warning_names_no_flag(counts, keywords, message):
    with pytest.warns(UserWarning, match=message) as caught:
        estimate(counts, **keywords)
    assert [str(each.message) for each in caught if "--" in str(each.message) or each.filename != __file__] == []
