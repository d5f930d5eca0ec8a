import numpy as np
import pytest
from scipy.ndimage import median_filter

from sitegen.model.renewal.medians import running_median


@pytest.mark.parametrize(("ends", "mode"), [("reflect", "mirror"), ("edge", "nearest")])
@pytest.mark.parametrize("width", [3, 5, 9, 17])
@pytest.mark.parametrize("beside", [-1e9, 1e9])
def test_a_running_median_ignores_what_lies_beside_a_series_of_any_length(ends, mode, width, beside):
    for length in range(1, 2 * width):
        series = np.pad(np.random.default_rng(length).random(length), width, constant_values=beside)[width:-width]
        in_two_dimensions = median_filter(series[:, None], (width, 1), mode=mode)  # which is other code in SciPy
        np.testing.assert_array_equal(running_median(series, width, ends), in_two_dimensions[:, 0])
