"""Black's formula, exactly or, on many paths, in single precision."""

import numpy as np
from scipy.special import ndtr

from app.engine.arrays import Array

# ln(N(d)/N(−d)) as an odd polynomial, fitted so that N's largest error is least: 1.5e-6.
_LOG_ODDS = (1.59573942, 7.27845725e-2, -1.75653177e-4, -7.33868753e-5, 2.85001048e-6)
_CERTAIN = 6.5  # deviations; a little further, the odds would overflow


def normal_cdf(d: Array) -> Array:
    if d.dtype != np.float32:
        return np.asarray(ndtr(d))
    d = np.clip(d, -_CERTAIN, _CERTAIN)
    square = d * d
    odds = square * -_LOG_ODDS[-1]
    for coefficient in _LOG_ODDS[-2:0:-1]:
        odds -= coefficient
        odds *= square
    odds -= _LOG_ODDS[0]
    odds *= d
    np.exp(odds, out=odds)
    odds += 1
    return np.asarray(np.reciprocal(odds, out=odds))


def black_legs(
    received: Array, paid: Array, ratio: Array, variance: Array, sign: Array
) -> tuple[Array, Array]:
    """The right to swap R·exp(received) for K·exp(paid), or back for a `sign` of −1, is sign·(R·A − K·B):

        A = exp(received)·N(d),    B = exp(paid)·N(d − sign·s),    d = sign·(m/s + s/2)

    with m = received − paid − ln(ratio), ratio = K/R, and s² = `variance`, m's until expiry, which may be 0.
    Gives A and B, which are also its slopes. The logs are [options, columns], and the rest [options].
    """
    deviation = np.sqrt(np.maximum(variance, 1e-40))
    log_ratio = np.log(np.maximum(ratio, 1e-150))
    centre, scale, width = np.array(
        [log_ratio - variance / 2, sign / deviation, sign * deviation], received.dtype
    )[..., None]
    d = received - paid
    d -= centre
    d *= scale
    first = normal_cdf(d)
    first *= np.exp(received)
    d -= width
    second = normal_cdf(d)
    second *= np.exp(paid)
    return first, second
