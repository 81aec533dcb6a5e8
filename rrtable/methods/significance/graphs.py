"""Graphical tests of several hypotheses (Bretz, Maurer, Brannath and Posch 2009)."""

from typing import NamedTuple

import numpy as np

from rrtable.numerics.arrays import Array


class Graph(NamedTuple):
    """Each hypothesis's share of alpha, and where that share goes once it is rejected."""

    weights: Array
    transitions: Array
    """The share that the hypothesis of each row passes to that of each column."""

    def without(self, rejected: int) -> "Graph":
        """The graph after a hypothesis is rejected. It keeps its place, with no weight or edge."""
        onward = self.transitions[rejected]
        inward = self.transitions[:, rejected]
        weights = self.weights + self.weights[rejected] * onward
        weights[rejected] = 0
        paths = self.transitions + np.outer(inward, onward)
        np.fill_diagonal(paths, 0)
        paths[rejected] = 0
        paths[:, rejected] = 0
        # The maximum keeps rounding error from lifting a row's sum above 1.
        leaving = np.maximum(1 - inward * onward, paths.sum(axis=1))
        return Graph(weights, paths / np.where(leaving > 0, leaving, 1)[:, None])

    def adjusted(self, pvalues: Array) -> Array:
        """For each hypothesis, the least alpha at which the graph rejects it, or 1."""
        graph = self
        adjusted = np.ones(len(pvalues))
        largest = 0.0
        while len(reached := np.flatnonzero(graph.weights > 0)):
            ratios = pvalues[reached] / graph.weights[reached]
            next_rejected = reached[np.argmin(ratios)]
            largest = max(largest, ratios.min())
            adjusted[next_rejected] = min(largest, 1)
            graph = graph.without(next_rejected)
        return adjusted

    def tested(self, rejected: Array) -> Array:
        """A mask of the hypotheses that some alpha reached, given a mask of those rejected."""
        graph = self
        for position in np.flatnonzero(rejected):
            graph = graph.without(int(position))
        return rejected | (graph.weights > 0)


def fallback(weights: Array) -> Graph:
    """Each hypothesis passes its alpha to the next (Wiens 2003)."""
    return Graph(weights, np.eye(len(weights), k=1))


def holm(weights: Array) -> Graph:
    """Each hypothesis passes its alpha to the others in proportion to their weights (Holm 1979)."""
    others = weights * (1 - np.eye(len(weights)))
    totals = others.sum(axis=1, keepdims=True)
    return Graph(weights, others / np.where(totals > 0, totals, 1))


def bonferroni(weights: Array) -> Graph:
    """No hypothesis passes its alpha on."""
    return Graph(weights, np.zeros((len(weights), len(weights))))
