"""Transform lengths and band-limited resampling."""

from bisect import bisect_left

import numpy as np

from alpshake.arrays import Floats

# Few and far between, so that records of similar length share their cached filters.
_FAST_LENGTHS = sorted(odd * 2**power for odd in (1, 3, 5, 9, 15, 25) for power in range(1, 36))
_GUARD_SAMPLES = 64  # keeps a record's end from ringing into its start


def fast_length(samples: int) -> int:
    """An even length, at least `samples`, whose transform is quick."""
    return int(_FAST_LENGTHS[bisect_left(_FAST_LENGTHS, samples)])


def upsample(record: Floats, factor: int) -> Floats:
    """The same band-limited signal, from (samples,) to ((samples − 1)·factor + 1,)."""
    if factor == 1:
        return record
    length = fast_length(record.size + _GUARD_SAMPLES)
    spectrum = np.fft.rfft(record, length) * factor
    spectrum[-1] /= 2  # the Nyquist term splits between two frequencies
    return np.fft.irfft(spectrum, length * factor)[: (record.size - 1) * factor + 1]
