"""The vertices near a source, and the facilities nearest to each vertex."""

import contextlib
import gc
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from semiring.algorithms.inputs.integer_graph import IntegerGraph
from semiring.backends.primitives import Array, Found, Routing, affine, from_lengths, stable_order


class Neighbourhoods:
    """Searches along the arcs of a `routing`, or `backwards` along them. It has Johnson's `potentials`."""

    def __init__(
        self,
        network: IntegerGraph,
        routing: Routing,
        potentials: Array | None,
        labels: Array,
        backwards: bool,
    ) -> None:
        self.network, self.routing, self.labels, self.backwards = network, routing, labels, backwards
        # A search finds each distance plus the root's offset, less that of the vertex.
        self._offsets = None if potentials is None else affine(potentials, -1 if backwards else 1)

    def reached(self, source: int, cutoff: int | None) -> dict[Any, Any]:
        """Return the distance of each vertex within the `cutoff`, nearest first."""
        vertices, _, distances = self._search(np.array([source]), 1, cutoff)
        return dict(zip(self.labels[vertices].tolist(), self._decoded(distances), strict=True))

    def nearest(self, facilities: Array, k: int, cutoff: int | None) -> dict[Any, list[tuple[Any, Any]]]:
        """Return the `k` nearest of the `facilities` for each vertex, with their distances."""
        graph = self.network.given
        vertices, roots, distances = self._search(facilities, k, cutoff)
        order = stable_order(vertices)
        found = zip(
            self.labels[facilities[roots[order]]].tolist(), self._decoded(distances[order]), strict=True
        )
        counts = np.bincount(vertices, minlength=graph.num_nodes)
        with _collector_paused():
            if k == 1:
                lists = [[next(found)] if count else [] for count in counts.tolist()]
            else:
                lists = [list(islice(found, count)) for count in counts.tolist()]
            return dict(zip(graph.nodes, lists, strict=True))

    def _search(self, roots: Array, k: int, cutoff: int | None) -> Found:
        """Search from vertices of the given graph, and return the labels of its vertices, nearest first."""
        network, offsets, numbers = self.network, self._offsets, np.arange(len(roots))
        ends = roots, network.starts(roots)
        firsts, homes = ends if self.backwards else ends[::-1]
        # A split vertex is at distance 0 from itself, so its other half gets a label too, and no round trip.
        split = np.flatnonzero(firsts != homes)
        seeds = Found(np.concatenate([firsts, homes[split]]), np.concatenate([numbers, split]), numbers[:0])
        if offsets is None:
            seeds, radius = seeds._replace(distances=np.zeros(len(seeds.roots), int)), cutoff
        else:  # a path may pass the cutoff and come back below it
            seeds, radius = seeds._replace(distances=affine(offsets[seeds.vertices], -1, self._highest)), None
        found = self._find(seeds, homes, k, math.inf if radius is None else radius)
        if offsets is not None:
            distances = affine(affine(offsets[found.vertices], 1, -self._highest), 1, found.distances)
            found = _taken(found._replace(distances=distances), np.argsort(distances, kind="stable"))
            if cutoff is not None:
                found = _taken(found, found.distances <= cutoff)
        if network.split is None:
            return found
        owners = network.owners(found.vertices)
        is_read = found.vertices == (network.starts(owners) if self.backwards else owners)
        return _taken(found._replace(vertices=owners), is_read)

    def _decoded(self, distances: Array) -> list[Any]:
        decoder = self.network.decoder
        decoded: list[Any] = (
            distances if decoder.is_identity else decoder.decode_all(from_lengths(distances))
        ).tolist()
        return decoded

    @cached_property
    def _highest(self) -> int:
        return 0 if self._offsets is None else int(self._offsets.max())

    @cached_property
    def _find(self) -> Callable[[Found, Array, int, float], Found]:
        spread = 0 if self._offsets is None else self._highest - int(self._offsets.min())
        return self.routing.neighbourhoods(self.backwards, spread)


def _taken(found: Found, chosen: Array) -> Found:
    return Found(*(part[chosen] for part in found))


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Making a list for each vertex would set off searches for garbage, which take several times as long."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
