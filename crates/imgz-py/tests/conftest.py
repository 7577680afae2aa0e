import numpy as np
import pytest


@pytest.fixture
def picture():
    """Makes a smooth array with a little noise, which the image codecs can shrink."""

    def make(shape, dtype="u2", seed=0):
        waves = sum(np.sin(axis / 17) for axis in np.indices(shape, sparse=True))
        noise = np.random.default_rng(seed).integers(0, 3, shape)
        return np.asarray(60 + 12 * waves + noise).astype(dtype)

    return make
