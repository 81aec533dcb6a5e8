"""The risks or rates that maximise the likelihood when the measure is held at θ.

Every form here avoids subtracting nearly equal numbers, so that both p and q = 1 − p keep their
digits with a billion subjects an arm. Each takes numpy scalars as well as arrays, with the same
result to the last bit; so squares are products, since a scalar's ** may round differently.
"""

from typing import Any, NamedTuple

import numpy as np

from rrtable.methods.contingency import Tables
from rrtable.numerics.arrays import Array, greater, lesser, patched, some
from rrtable.numerics.roots import larger_root


class Risks(NamedTuple):
    """Both arms' risks p and their complements q. For rates, q is 1."""

    p1: Array
    q1: Array
    p0: Array
    q0: Array


ONE: Any = np.float64(1)


def risk_ratio(t: Tables, theta: Array) -> Risks:
    """The restricted estimates for a risk ratio of θ, from a quadratic equation."""
    a = (t.x0 + t.n1) * theta
    b = t.x1 + t.n0
    gap = a - b
    p0 = 2.0 * t.events / (a + b + np.sqrt(gap * gap + 4.0 * t.y1 * t.y0 * theta))
    p1 = theta * p0
    q1 = 1.0 - p1
    q0 = 1.0 - p0
    close = (q1 < 1e-4) | (q0 < 1e-4)
    if some(close):
        q1, q0 = patched((q1, q0), close, _ratio_near_one, t.y1, t.y0, t.total, theta)
    return Risks(p1, q1, p0, q0)


def _ratio_near_one(y1: Array, y0: Array, n: Array, ratio: Array) -> tuple[Array, Array]:
    """The complements q1 and q0, solved for directly where a risk is close to 1."""
    gap = n * (ratio - 1)
    spare = y0 * ratio + y1
    radical = np.sqrt((gap - y0 * ratio + y1) ** 2 + 4 * y1 * y0 * ratio)
    return (
        larger_root(n, spare - gap, y1 * (ratio - 1), radical),
        larger_root(n * ratio, spare + gap, y0 * (1 - ratio), radical),
    )


def risk_difference(t: Tables, theta: Array) -> Risks:
    """The restricted estimates for a risk difference of θ, from a cubic equation."""
    n = t.total
    b = ((t.n1 + 2 * t.n0) * theta - n - t.events) / (3 * n)
    c = ((t.n0 * theta - n - 2 * t.x0) * theta + t.events) / n
    d = t.x0 * theta * (1 - theta) / n
    radius = np.sqrt(b * b - c / 3)
    cosine = (b * (b * b - c / 2) + d / 2) / (radius * radius * radius)
    p0 = 2 * radius * np.cos((np.pi + np.arccos(lesser(greater(cosine, -1.0), 1.0))) / 3) - b
    p1 = p0 + theta
    risks = Risks(p1, 1 - p1, p0, 1 - p0)
    # Near an edge the cubic has nearly double roots, and its closed form loses half the digits.
    edge = ~((risks.p1 * risks.q1 > 0.01) & (risks.p0 * risks.q0 > 0.01))
    if some(edge):
        return Risks(*patched(risks, edge, _difference_at_edge, t.x1, t.y1, t.x0, t.y0, theta, p0))
    return risks


def _difference_at_edge(
    x1: Array, y1: Array, x0: Array, y0: Array, theta: Array, rough: Array
) -> Risks:
    """Solve for the smallest of the four probabilities, s, and get the others by addition."""
    gap = np.abs(theta)
    room = 1 - np.abs(theta)
    up = theta >= 0
    # Cells by their probabilities: s, s + gap, room − s and 1 − s.
    cells = np.where(up, [x0, x1, y1, y0], [x1, x0, y0, y1])
    flip = (cells[0] - cells[2]) * (1 + gap) + (cells[1] - cells[3]) * room > 0
    small, beside, across, large = np.where(flip, cells[[2, 3, 0, 1]], cells)
    s = np.nan_to_num(rough + np.minimum(theta, 0))
    s = np.clip(np.where(flip, room - s, s), 0, room / 2)
    live = np.ones(len(s), dtype=bool)
    for _ in range(40):
        # With the pull of the far cells held fixed, s solves a quadratic. Newton does the rest.
        pull = across / (room - s) + large / (1 - s)
        growth = across / (room - s) ** 2 + large / (1 - s) ** 2
        b = small + beside - pull * gap
        radical = np.sqrt(b * b + 4 * pull * small * gap)
        target = larger_root(pull, b, small * gap, radical)
        damping = np.where(radical > 0, growth * target * (target + gap) / radical, 0)
        new = np.clip((target + damping * s) / (1 + damping), 0, room / 2)
        s, live = np.where(live, new, s), live & (np.abs(new - s) > 1e-9 * new)
        if not some(live):
            break
    s = np.where(room > 0, s, 0)
    p = np.where(flip, room - s, s)
    q = np.where(flip, s, room - s)
    return Risks(*np.where(up, [p + gap, q, p, q + gap], [p, q + gap, p + gap, q]))


def odds_ratio(t: Tables, theta: Array) -> tuple[Risks, Array]:
    """The restricted estimates for an odds ratio of θ, and arm 1's observed − fitted events."""
    skew = t.x1 - t.y0
    other_skew = t.y1 - t.x0
    on = t.x1 + t.y0
    off = t.y1 + t.x0
    agree = t.x1 * t.y0
    differ = t.y1 * t.x0
    mixed = on * off + 2 * (agree + differ)
    tilted = theta * other_skew
    radical = np.sqrt(skew * skew + tilted * tilted + 2 * theta * mixed)
    # The smaller fitted cell of each diagonal comes from its own quadratic.
    least = lesser(t.x1, t.y0)
    m1 = least + t.y1
    m0 = least + t.x0
    a = 2 * theta * m1 * m0 / (abs(skew) + theta * (m1 + m0) + radical)
    least = lesser(t.y1, t.x0)
    m1 = least + t.x1
    m0 = least + t.y0
    b = 2 * m1 * m0 / (theta * abs(other_skew) + m1 + m0 + radical)
    risks = Risks(
        (a + greater(skew, 0.0)) / t.n1,
        (b + greater(other_skew, 0.0)) / t.n1,
        (b - lesser(other_skew, 0.0)) / t.n0,
        (a - lesser(skew, 0.0)) / t.n0,
    )
    return risks, 2 * (agree - theta * differ) / (on + theta * off + radical)


def rate_ratio(t: Tables, theta: Array) -> Risks:
    """The restricted estimates for a rate ratio of θ."""
    p0 = t.events / (t.n1 * theta + t.n0)
    return Risks(theta * p0, ONE, p0, ONE)


def rate_difference(t: Tables, theta: Array) -> Risks:
    """The restricted estimates for a rate difference of θ."""
    gap = abs(theta)
    b = t.events - t.total * gap
    c = np.where(theta >= 0, t.x0, t.x1) * gap
    least = larger_root(t.total, b, c, np.sqrt(b * b + 4 * t.total * c))
    return Risks(least + greater(theta, 0.0), ONE, least - lesser(theta, 0.0), ONE)
