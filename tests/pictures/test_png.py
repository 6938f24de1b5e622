import io

import numpy as np
import pytest
from PIL import Image

from alpshake.pictures.canvas import encode_png


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (53, 31)])
def test_pillow_reads_back_every_pixel(shape):
    pixels = np.random.default_rng(0).integers(0, 256, (*shape, 3), dtype=np.uint8)
    content = encode_png(Image.fromarray(pixels))
    Image.open(io.BytesIO(content)).verify()
    assert np.array_equal(Image.open(io.BytesIO(content)), pixels)
