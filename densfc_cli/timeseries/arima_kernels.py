"""The exact Gaussian likelihood of an ARMA(2, 2), in one pass and without a Kalman filter.

All that precedes the sample enters through two numbers s, the past's shares in the first two values. The residuals
e that are computed as if the past were zero are then the true shocks plus Z s. The columns of Z are z, the
residuals' response to a unit in the first value, and z a step later. With shocks of variance one, let P be the
covariance of s, and A = Z'Z. Integrating s out, and concentrating the variance out, leaves

    E[s | y]  = P (I + AP)⁻¹ Z'e
    -ln L / n = (ln((e'e - E[s | y]' Z'e) / n) + ln det(I + AP) / n) / 2 + a constant.
"""

import math

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel

_SQUARES_FLOOR = 1e-30  # so that a perfect fit has a logarithm
_DIED_OUT = 1e-18  # a response below this adds nothing, and is slow once it is subnormal
_DIFFERENCE_STEP = 1e-5


@kernel
def exact_filter(y: FloatArray, ar1: float, ar2: float, ma1: float, ma2: float) -> tuple[float, float, float]:
    """Minus the mean log-likelihood, up to a constant; and the expected last shock and the one before."""
    y1 = y2 = e1 = e2 = z1 = z2 = z3 = 0.0  # the digit is the lag
    a11 = a12 = ze1 = ze2 = 0.0  # the first row of A, and Z'e
    z = 1.0
    squares = _SQUARES_FLOOR
    for t in range(len(y)):
        e = (y[t] - ar1 * y1 - ar2 * y2 - ma2 * e2) - ma1 * e1
        squares += e * e
        y1, y2 = y[t], y1
        e1, e2 = e, e1
        if abs(z) + abs(z1) + abs(z2) > _DIED_OUT:
            a11 += z * z
            a12 += z * z1
            ze1 += z * e
            ze2 += z1 * e
            z, z1, z2, z3 = -ma1 * z - ma2 * z1, z, z1, z2
    a22 = a11 - z1 * z1

    # P, for s1 = y[0] - ε[0] and s2 = ar2 y[-1] + ma2 ε[-1]. ψ are the weights of past shocks in y, and γ0 is its
    # variance. c0 and c1 are the covariances of the moving-average part with y at lags 0 and 1.
    psi1 = ar1 + ma1
    psi2 = ar1 * psi1 + ar2 + ma2
    c0 = 1 + ma1 * psi1 + ma2 * psi2
    c1 = ma1 + ma2 * psi1
    ratio = ar1 * (1 + ar2) / (1 - ar2)
    gamma0 = (c0 + ar2 * ma2 + ratio * c1) / (1 - ar2 * ar2 - ar1 * ratio)
    p11 = gamma0 - 1
    p12 = ar2 * (ar1 * gamma0 + c1) / (1 - ar2) + ma2 * psi1
    p22 = ar2 * ar2 * gamma0 + ma2 * (ma2 + 2 * ar2)

    # M = I + AP
    m11 = 1 + a11 * p11 + a12 * p12
    m12 = a11 * p12 + a12 * p22
    m21 = a12 * p11 + a22 * p12
    m22 = 1 + a12 * p12 + a22 * p22
    determinant = m11 * m22 - m12 * m21

    # w = M⁻¹ Z'e, and E[s | y] = P w
    w1 = (m22 * ze1 - m12 * ze2) / determinant
    w2 = (m11 * ze2 - m21 * ze1) / determinant
    s1 = p11 * w1 + p12 * w2
    s2 = p12 * w1 + p22 * w2

    variance = (squares - s1 * ze1 - s2 * ze2) / len(y)
    loss = (math.log(variance) + math.log(determinant) / len(y)) / 2
    last_shock = e1 - z1 * s1 - z2 * s2
    earlier_shock = e2 - z2 * s1 - z3 * s2
    return loss, last_shock, earlier_shock


@kernel
def losses_and_gradients(
    values: FloatArray,
    start: IntArray,
    stop: IntArray,
    partials: FloatArray,
    uses: FloatArray,
    losses: FloatArray,
    gradients: FloatArray,
) -> None:
    """Fill in the loss of each values[start:stop] at its partial autocorrelations, and its slope in those it uses.

    The slopes are central differences: a pass is so short that the search's steps cost as much.
    """
    for row in range(len(start)):
        y = values[start[row] : stop[row]]
        point = partials[row]
        losses[row] = _loss_at(y, point)
        for i in range(len(point)):
            if uses[row, i]:
                middle = point[i]
                point[i] = middle + _DIFFERENCE_STEP
                above = _loss_at(y, point)
                point[i] = middle - _DIFFERENCE_STEP
                below = _loss_at(y, point)
                gradients[row, i] = (above - below) / (2 * _DIFFERENCE_STEP)
                point[i] = middle


@inner
def _loss_at(y: FloatArray, partials: FloatArray) -> float:
    """The loss at the partial autocorrelations of AR lags 1 and 2, and of MA lags 1 and 2."""
    ar1 = partials[0] * (1 - partials[1])
    ar2 = partials[1]
    ma1 = -partials[2] * (1 - partials[3])
    ma2 = -partials[3]
    loss, _, _ = exact_filter(y, ar1, ar2, ma1, ma2)
    return loss
