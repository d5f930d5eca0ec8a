"""A warning of the product fails a test, unless the test expects it or carries the mark that allows it."""

import pytest

fractional_counts = pytest.mark.filterwarnings("ignore:counts may not hold counts")  # as exact curves are
rising_counts = pytest.mark.filterwarnings("ignore:the counts hardly ever fall")
right_truncation = pytest.mark.filterwarnings("ignore:the last R of")
no_convergence = pytest.mark.filterwarnings("ignore:some dates of .* have no R")  # as after a millionfold jump
