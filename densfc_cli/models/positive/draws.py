"""The random numbers of simulated paths.

They depend on the seed and the step alone. So all origins share their luck, and no horizon depends on a longer one.
"""

from functools import cache

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray

PATHS = 10_000

# Independent streams within a step.
SHOCK_STREAM = 0
RESIDUAL_STREAM = 1  # which residual a path takes
BLOCK_STREAM = 2  # whether it begins a new block

_SEED_TAG = 2  # keeps these draws apart from others of the same seed


@cache
def uniforms(seed: int, step: int, stream: int) -> FloatArray:
    """The middles of PATHS equal slices of (0, 1), in random order."""
    return (np.random.default_rng([seed, step, stream, _SEED_TAG]).permutation(PATHS) + 0.5) / PATHS


@cache
def normals(seed: int, step: int) -> FloatArray:
    """A standard normal shock for each path."""
    return np.asarray(special.ndtri(uniforms(seed, step, SHOCK_STREAM)))
