import numpy as np
import pytest

from alpshake.text.number_lines import lines_of, words_of


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_the_words_are_those_of_printf(kind):
    decades = (10.0 ** np.arange(-9, 7)).astype(kind)
    beside = [np.nextafter(decades, end, dtype=kind) for end in (0, np.inf)]
    anywhere = 10 ** np.random.default_rng(0).uniform(-9, 6, 5000)
    values = np.concatenate([decades, *beside, anywhere.astype(kind)])
    text = lines_of([words_of(values, b" "), np.array(b"\n")]).decode()
    assert text == "".join(f" {value:.4g}\n" for value in values.tolist())
