"""Counter-based random numbers (SplitMix64): any draw follows from a key and its number, so loops vectorise."""

import numpy as np

from dispatchsim.kernels.compile import inner

_GOLDEN = 0x9E3779B97F4A7C15


@inner
def bits(key: int, counter: int) -> np.uint64:
    mixed = np.uint64(key) + np.uint64(counter) * np.uint64(_GOLDEN)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inner
def uniform(key: int, counter: int) -> float:
    """Strictly between 0 and 1."""
    return float(np.int64(bits(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@inner
def three_uniforms(key: int, counter: int) -> tuple[float, float, float]:
    """Three numbers of 21 bits each, for the price of one draw."""
    word, mask = bits(key, counter), np.uint64(2**21 - 1)
    first, second, third = word & mask, (word >> np.uint64(21)) & mask, word >> np.uint64(43)
    return float(np.int32(first) * 2.0**-21), float(np.int32(second) * 2.0**-21), float(np.int32(third) * 2.0**-21)


@inner
def substream(key: int, number: int) -> int:
    return int(np.int64(bits(key, number) >> np.uint64(1)))
