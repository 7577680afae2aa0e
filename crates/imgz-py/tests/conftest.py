import os
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def command():
    """The imgz command. `cargo xtask test` names the one that it has built."""
    return Path(os.environ.get("IMGZ_COMMAND", Path(__file__).parents[3] / "target/debug/imgz"))


@pytest.fixture
def picture():
    """Makes a smooth array with a little noise, which the image codecs can shrink."""

    def make(shape, dtype="u2", seed=0):
        waves = sum(np.sin(axis / 17) for axis in np.indices(shape, sparse=True))
        noise = np.random.default_rng(seed).integers(0, 3, shape)
        return np.asarray(60 + 12 * waves + noise).astype(dtype)

    return make
