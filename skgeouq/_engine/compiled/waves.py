"""The sum of waves at scattered points, in numba."""

import math

import numpy as np

from skgeouq._engine.compiled.formulas import jit
from skgeouq._utils import Array

_RUN = 256  # Points whose terms stay in the first cache.
# cos(2π t) in powers of t², the highest first. For |t| ≤ 1/2 the rest is below single precision.
_SERIES = tuple(
    np.float32((-4 * math.pi**2) ** n / math.factorial(2 * n)) for n in range(9, -1, -1)
)


def compiled_waves(terms: Array, phases: Array, amplitudes: Array) -> Array:
    """``cos(2π terms @ phases) @ amplitudes``, for four terms on each of up to three axes."""
    spare = (0, 12 - len(phases)), (0, 0)
    by_term, by_wave = np.pad(terms.T, spare), np.pad(phases, spare).T
    out = np.zeros(len(terms))
    _sum(np.ascontiguousarray(by_term), np.ascontiguousarray(by_wave), amplitudes, out)
    return out


@jit
def _sum(terms: Array, phases: Array, amplitudes: Array, out: Array) -> None:
    t, total = np.zeros(12 * _RUN), np.zeros(_RUN)
    for first in range(0, len(out), _RUN):
        n = min(_RUN, len(out) - first)
        for j in range(12):
            t[j * _RUN : j * _RUN + n] = terms[j, first : first + n]
        total[:] = 0.0
        for wave in range(len(phases)):
            a, x, cx, sx, b, y, cy, sy, c, z, cz, sz = phases[wave]
            start, amplitude = a + b + c, amplitudes[wave]  # Each axis's first term is one.
            for i in range(_RUN):
                turns = start + x * t[_RUN + i] + cx * t[2 * _RUN + i] + sx * t[3 * _RUN + i]
                turns += y * t[5 * _RUN + i] + cy * t[6 * _RUN + i] + sy * t[7 * _RUN + i]
                turns += z * t[9 * _RUN + i] + cz * t[10 * _RUN + i] + sz * t[11 * _RUN + i]
                square, cosine = np.float32(turns - np.rint(turns)) ** 2, np.float32(0)
                for coefficient in _SERIES:
                    cosine = cosine * square + coefficient
                total[i] += amplitude * cosine
        out[first : first + n] = total[:n]
