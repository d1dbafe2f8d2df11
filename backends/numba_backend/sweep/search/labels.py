"""The distances of one group of sources, as they lie in a search's scratch."""

from typing import NamedTuple

import numpy as np

from semiring.backends.arrays import Array
from semiring.backends.numba_backend.sweep.output.packed_rows import ResultArena
from semiring.backends.numba_backend.sweep.schedule import OVERFLOW, aligned
from semiring.backends.numba_backend.sweep.search import dijkstra, label_correcting
from semiring.backends.numba_backend.sweep.search.limits import Goals, Limits, mark_within
from semiring.backends.numba_backend.sweep.search.multiword import Words, split_length
from semiring.backends.storage.dense import Storage


class Found(NamedTuple):
    """Distances in signed words, with `parts` rows of `lanes` for each vertex, shifted up by `shift` bits.

    The largest first word stands for inf. All other distances are at the vertices `reached`, if those are
    listed. The arrays are scratch, which the next search overwrites.
    """

    lanes: Array
    parts: int = 1
    shift: int = 0
    reached: Array | None = None

    @property
    def infinity(self) -> int:
        return (1 << (8 * self.lanes.itemsize - 1)) - 1

    def vertices(self) -> Array:
        """Return, in rising order, some vertices outside which all distances are inf.

        Floats that are added in this order come out the same whichever search found the distances.
        """
        size = len(self.lanes) // self.parts
        if self.reached is None or 3 * len(self.reached) > size:
            return np.arange(size, dtype=np.uint32)
        return np.sort(self.reached)

    def stored(self, arena: ResultArena, sources: int, columns: Array | None = None) -> Storage:
        """Copy the distances out, with a column for each vertex or for each of the vertices `columns`."""
        lanes = self.lanes
        if columns is not None:
            lanes = lanes.reshape(-1, self.parts * lanes.shape[1])[columns].reshape(-1, lanes.shape[1])
        return arena.by_source(lanes, sources, self.parts, self.shift)


class Labels:
    """The label-correcting search in one size of word, with the distances that it last found."""

    def __init__(self, starts: Array, heads: Array, words: Words, limits: Limits, share: float) -> None:
        self.size, self.share, self.words, self.scans = len(starts) - 1, share, words, 0
        self.arcs = label_correcting.WeightedArcs(starts, heads, words.lengths)
        distances = aligned((self.size + 1) * words.parts, words.lengths.dtype)
        frontier = label_correcting.empty_frontier(self.size)
        self._signed = distances[: -words.parts].view(f"i{distances.itemsize}")
        self.state = label_correcting.Distances(
            distances, frontier, self.size + 1, words.infinity, words.safe, limits
        )

    def settle(self, sources: Array, goals: Goals) -> bool:
        """Find the distances from `sources`. Return false if the words are too narrow for them."""
        if goals is not self.state.limits.goals:
            self.state = self.state._replace(limits=self.state.limits._replace(goals=goals))
        found, self.scans, waiting = label_correcting.find_distances(
            self.arcs, sources, self.state, self.share
        )
        if waiting:
            unfinished, places = self.state._replace(found=found), np.empty(self.size, np.int64)
            found, scans = dijkstra.finish_distances(
                dijkstra.lowest_first(), self.arcs, unfinished, waiting, places
            )
            self.scans += scans
        self.state = self.state._replace(found=found)
        return found != OVERFLOW

    @property
    def found(self) -> Found:
        reached = self.state.frontier.reached[: self.state.found]
        return Found(self._signed, self.words.parts, self.words.shift, reached)

    def mark_within(self, cutoff: int, masks: Array) -> bool:
        """Write the lanes in which each vertex reached is within `cutoff`, or return false if all are."""
        in_words = split_length(cutoff, self.words)
        if in_words is not None:
            mark_within(self.state.lanes, self.state.frontier.reached[: self.state.found], in_words, masks)
        return in_words is not None
