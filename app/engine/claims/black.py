"""Black's formula."""

import numpy as np
from scipy.special import ndtr

from app.engine.arrays import Array


def black(received: Array, paid: Array, variance: Array, sign: int) -> Array:
    """The right to swap one value for another (`sign` 1), or to swap them back (−1).

        sign·(received·N(d) − paid·N(d − sign·s)),    d = sign·(ln(received/paid)/s + s/2)

    s² = `variance` is that of their log ratio until expiry, and may be 0.
    """
    deviation = np.sqrt(np.maximum(variance, 1e-200))
    moneyness = np.log(np.maximum(received, 1e-150) / np.maximum(paid, 1e-150))
    d = sign * (moneyness / deviation + deviation / 2)
    return np.asarray(sign * (received * ndtr(d) - paid * ndtr(d - sign * deviation)))
