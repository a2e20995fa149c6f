"""Counts the operator's arithmetic on bricks from the kernels' loops: a multiply-add, product or sum is one."""


def nonlinear_volume(d: int, n: int, m: int, fields: int) -> int:
    """For one cell at one point in time, with n modes along an axis and m in time."""
    c, g = d + 1, (3 * n - 1) // 2
    in_time = c * n**d * (fields * (m - 1) + m)
    planes = g * c * n**2 * (2 * fields * (n - 1) + n) if d == 3 else 0
    lines = g ** (d - 1) * c * n * (fields * d * (n - 1) + n)
    points = g**d * (fields * (c * c * (n - 1) + c * d + d * d + 4 * d + 3) + c * n)
    return int(in_time + planes + lines + points)


def nonlinear_face(d: int, n: int, m: int, fields: int) -> int:
    """For one face at one point in time."""
    c, g = d + 1, (3 * n - 1) // 2
    in_time = c * n ** (d - 1) * (2 * fields * (m - 1) + m)
    lines = g * c * n * n * (2 * fields + 1) if d == 3 else 2 * fields * c * n
    points = g ** (d - 1) * (fields * (2 * c * (n - 1) + 4 * d + 7) + c * n)
    return int(in_time + lines + points)


def per_unknown(dimension: int, degree: int, fields: int) -> float:
    """In a lossy, nonlinear medium. A residual has one field, and a Jacobian two."""
    d, n = dimension, degree + 1
    linear = d * (14 + 16 / n) + n + 2
    traces_and_lifts = 4 * d * fields
    at_points = (3 * n - 1) // 2 * (nonlinear_volume(d, n, n, fields) + 2 * d * nonlinear_face(d, n, n, fields))
    return float(linear + traces_and_lifts + at_points / ((d + 1) * n ** (d + 1)))
