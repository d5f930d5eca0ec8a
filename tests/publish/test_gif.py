"""Pillow's decoder is the judge of what is written."""

import io

import numpy as np
import pytest
from PIL import Image, ImageSequence

from sitegen.publish.maps import gif

COLOURS = np.random.default_rng(0).integers(0, 256, (100, 3), dtype=np.uint8)


def shown(frames, pauses=None):
    data = gif.animation(frames, pauses or [120] * len(frames), COLOURS.tobytes())
    with Image.open(io.BytesIO(data)) as image:
        return [(np.asarray(each.convert("RGB")), dict(each.info)) for each in ImageSequence.Iterator(image)]


@pytest.mark.parametrize("colours", [1, 2, 99])
@pytest.mark.parametrize("shape", [(1, 1), (9, 11), (300, 400)])
def test_each_frame_is_shown_as_it_was_drawn(shape, colours):
    frames = np.random.default_rng(0).integers(0, colours, (4, *shape), dtype=np.uint8)
    assert np.array_equal([pixels for pixels, _ in shown(frames)], COLOURS[frames])


def test_a_small_change_is_put_in_its_place_and_each_frame_keeps_its_pause():
    frames = np.zeros((3, 20, 30), dtype=np.uint8)
    frames[1:, 5:8, 20:] = 7
    pixels, information = zip(*shown(frames, [120, 500, 2500]), strict=True)
    assert np.array_equal(pixels, COLOURS[frames])
    assert [each["duration"] for each in information] == [120, 500, 2500]
    assert information[0]["loop"] == 0


def test_a_frame_may_end_wherever_the_codes_widen_or_start_again():
    noise = np.random.default_rng(0).integers(0, 99, (1, 1, 4700), dtype=np.uint8)
    for length in [*range(120, 135), *range(380, 400), *range(4650, 4700)]:
        assert np.array_equal(shown(noise[..., :length])[0][0], COLOURS[noise[0, :, :length]]), length
