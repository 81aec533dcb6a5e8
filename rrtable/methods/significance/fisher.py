"""Fisher's exact test, and Freeman and Halton's form of it for more than two arms."""

import math
from typing import Any

import numpy as np
from scipy.special import betaln

from rrtable.errors import MethodError
from rrtable.methods.contingency import Tables
from rrtable.methods.independent.exact import relative_masses
from rrtable.methods.measures import OR
from rrtable.methods.significance.named import NamedTest, Tested
from rrtable.numerics.arrays import Array, buckets

# Outcomes that are enumerated for half the arms of one table, and for all the tables of a call.
MAX_OUTCOMES = 5_000_000
_MAX_WORK = 200_000_000
_TIE = math.log1p(1e-7)


def _refuse_oversized(outcomes: Array) -> None:
    if outcomes.max(initial=0) > MAX_OUTCOMES or outcomes.sum() > _MAX_WORK:
        raise MethodError(
            f"Fisher's test is too large to enumerate here: it needs over {MAX_OUTCOMES:,} "
            f'outcomes for one table, or {_MAX_WORK:,} in all. Use "chi-square".'
        )


def _two_arms(t: Tables, alternative: str) -> Array:
    """The p-value of Fisher's exact test for each two-by-two table."""
    # Further than this from the observed count, every probability that matters has underflowed.
    deviation = 1 / OR.start(t)[1]
    distance = np.minimum(np.abs(t.x1 - t.events * t.n1 / t.total), 40 * deviation + 800)
    room = np.maximum(np.minimum(t.y1, t.x0), np.minimum(t.x1, t.y0))
    widths = np.minimum(np.ceil(2 * distance + 12 * deviation + 40), room)
    _refuse_oversized(widths)
    pvalue = np.empty(len(t))
    for rows, width in buckets(widths):
        logs = np.hstack(relative_masses(t[rows], width))
        peak = np.maximum(logs.max(axis=1), 0)
        mass = np.exp(logs - peak[:, None])
        own = np.exp(-peak)
        extreme = logs <= _TIE
        if alternative != "two-sided":
            extreme = (np.arange(2 * width) < width) == (alternative == "larger")
        pvalue[rows] = ((mass * extreme).sum(axis=1) + own) / (mass.sum(axis=1) + own)
    return pvalue


def _log_ways(n: Any, x: Any) -> Array:
    """The log of the binomial coefficient, n choose x."""
    return -np.log1p(n) - betaln(n - x + 1, x + 1)


def _halves(n: Array) -> tuple[Array, Array]:
    """The arms' sizes, dealt into two sets of about the same total."""
    ordered = np.sort(n[n > 0])
    return ordered[::2], ordered[1::2]


def _outcome_count(sizes: Array, events: int) -> float:
    """The number of outcomes of these arms with at most `events` events in all."""
    if min(events, sizes.sum()) > MAX_OUTCOMES:
        return math.inf
    ways = np.zeros(int(min(events, sizes.sum())) + 1)
    ways[0] = 1
    for size in sizes.astype(int):
        ways = np.cumsum(ways)
        ways[size + 1 :] -= ways[: -size - 1].copy()
        if ways.sum() > MAX_OUTCOMES:
            break
    return float(ways.sum())


def _outcomes(sizes: Array, events: int) -> list[Array]:
    """For each subtotal up to `events`, the sorted logs of its outcomes' numbers of ways."""
    subtotal = np.zeros(1, dtype=np.int64)
    logs = np.zeros(1)
    for size in sizes:
        counts = np.minimum(events - subtotal, int(size)) + 1
        own = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
        logs = logs.repeat(counts) + _log_ways(size, np.arange(counts.max()))[own]
        subtotal = subtotal.repeat(counts) + own
    order = np.lexsort([logs, subtotal])
    return np.split(logs[order], np.searchsorted(subtotal[order], np.arange(1, events + 1)))


def _several_arms(x: Array, n: Array) -> float:
    """The Freeman-Halton p-value of one table.

    The arms are split in two halves. Each outcome of one is matched with the cumulative
    probabilities of the other, which avoids enumerating whole tables.
    """
    events = int(x.sum())
    first, second = (_outcomes(half, events) for half in _halves(n))
    observed = _log_ways(n, x).sum() + _TIE
    whole = _log_ways(n.sum(), events)
    pvalue = 0.0
    for ours, theirs in zip(first, second[::-1], strict=True):
        if len(ours) and len(theirs):
            running = np.r_[-np.inf, np.logaddexp.accumulate(theirs)]
            pvalue += np.exp(
                ours + running[np.searchsorted(theirs, observed - ours, "right")] - whole
            ).sum()
    return pvalue


def _fisher(x: Array, n: Array, alternative: str) -> Tested:
    """Fisher's exact test for each row, with the strata added up."""
    x = x.sum(axis=2)
    n = n.sum(axis=2)
    flat = (x.sum(axis=1) == 0) | ((n - x).sum(axis=1) == 0)
    pvalue = np.ones(len(x))
    rows = np.flatnonzero(~flat & ((n > 0).sum(axis=1) > 1))
    x = x[rows]
    n = n[rows]
    if x.shape[1] == 2:
        pvalue[rows] = _two_arms(Tables(x[:, 1], n[:, 1], x[:, 0], n[:, 0]), alternative)
    else:  # the tables' outcomes differ too much in number to share an array
        x = np.where(2 * x.sum(axis=1, keepdims=True) > n.sum(axis=1, keepdims=True), n - x, x)
        tables = list(zip(x, n, strict=True))
        _refuse_oversized(
            np.array([_outcome_count(half, int(a.sum())) for a, b in tables for half in _halves(b)])
        )
        pvalue[rows] = [_several_arms(*table) for table in tables]
    blank = np.full(len(flat), np.nan)
    return Tested(blank, blank, np.minimum(pvalue, 1), flat)


FISHER = NamedTest("Fisher's exact test", _fisher)
