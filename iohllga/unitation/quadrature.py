"""Replace a power law on up to 2^62 values by at most 170 weighted points.

What is averaged over λ is a sum of terms q^λ. As functions of log λ those are smooth whatever q is,
so five Gauss points for each factor of four in λ give about seven digits.
"""

import itertools

import numpy as np
import scipy

from iohllga.algorithms.power_law import PowerLaw
from iohllga.unitation.model import Floats

_POINTS = 5
_SUMMED = 2**14  # beyond this a sum is its midpoint integral, to nine digits


def quadrature(law: PowerLaw) -> tuple[Floats, Floats]:
    """Points and weights that average a smooth function of X as `law` does."""
    edges = [0, *(edge for edge in (2**power for power in range(2, 63, 2)) if edge < law.u), law.u]
    rules = [_panel(law.beta, low + 1, high) for low, high in itertools.pairwise(edges)]
    points, weights = map(np.concatenate, zip(*rules, strict=True))
    return points[weights > 0], weights[weights > 0] / weights.sum()


def _panel(beta: float, first: int, last: int) -> tuple[Floats, Floats]:
    """Gauss's rule, in log x, for the weights x^-beta on `first..last`."""
    if last - first < _SUMMED:
        x = np.arange(first, last + 1).astype(float)
        weights = x**-beta
    else:
        nodes, shares = np.polynomial.legendre.leggauss(48)
        span = np.log1p((last - first + 1) / (first - 0.5))
        x = (first - 0.5) * np.exp(span * (nodes + 1) / 2)
        weights = x ** (1 - beta) * shares * span / 2
    x, weights = x[weights > 0], weights[weights > 0]
    if len(x) <= 3 * _POINTS:
        return x, weights
    # Lanczos, by way of a QR factorisation; then Golub and Welsch.
    logs, total = np.log(x / first), weights.sum()
    powers = np.polynomial.legendre.legvander(2 * logs / (logs[-1] or 1) - 1, _POINTS - 1)
    basis = np.linalg.qr(np.sqrt(weights / total)[:, None] * powers)[0]
    values, vectors = scipy.linalg.eigh(basis.T @ (logs[:, None] * basis))
    return first * np.exp(values), total * vectors[0] ** 2
