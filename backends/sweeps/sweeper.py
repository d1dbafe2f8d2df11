"""The optional part of a backend that runs searches from batches of sources."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from semiring import Semiring
from semiring.backends.arrays import Array
from semiring.backends.execution.loops import Compiler
from semiring.backends.matrices.matrix import Matrix
from semiring.backends.sweeps.interface import EdgeList, Steps, SweepKind
from semiring.backends.sweeps.recurrence import PairWeights, Recurrence

if TYPE_CHECKING:
    from semiring.backends.sweeps.distance_sums import DistanceSum, Farthest, Totals


class Thrift(NamedTuple):
    """How a sweeper that `auto` has chosen does without kernels that would save less than they cost."""

    compiler: Compiler
    """It runs the loops that prepare the searches."""
    trial: Callable[[float, Callable[[], bool]], bool | None]
    """It runs the trial of a technique for a job of so many arcs, or returns `None`."""


class Sweeper:
    """The searches of one backend over one graph. `Backend.sweeper` returns one.

    Subclass it, and write any of `forward`, `backward`, `dijkstra` and `iterate`. A job whose method is not
    written runs on the python backend, and its result says so. The library checks the input, cuts the
    sources into batches, and calls the method once for each batch, perhaps in several threads. For a Dask
    cluster the sweeper is pickled, without its cached properties.

    Parameters
    ----------
    graph : EdgeList
        The graph. Its vertices are the numbers below ``graph.size``. Edge e leads from ``graph.tails[e]`` to
        ``graph.heads[e]``, and back again unless ``graph.directed``. Its length is ``graph.lengths[e]``, an
        integer from 0 up of any size, or 1 if ``graph.lengths`` is `None`. Edges may be parallel.
    semiring : Semiring, optional
        The semiring in which paths are summed, if the job has sums.
    values : Matrix, optional
        A vector with the element of each edge. Without it, each edge has the semiring's one.

    Attributes
    ----------
    features : frozenset of str
        The special kinds of input that the methods obey. Any other kind runs on the python backend, so a
        sweeper stays right when later releases add kinds. See the manual's page on backends for the list.
    concurrent : bool
        Whether the methods release the GIL, so that batches are worth running in several threads.
    lanes : int
        Batches are a multiple of this many sources where they can be.
    batch_work : tuple of int
        The least and the most work in a batch, counted as sources times arcs. The least should be worth the
        overhead of a call, and the most should be over soon, since Ctrl-C and progress wait for it.

    Examples
    --------
    This sweeper gives distances in graphs whose edges all have length 1.

    >>> import math
    >>> class Levels(Sweeper):
    ...     def forward(self, sources):
    ...         return [self.levels(source) for source in sources], None
    ...     def levels(self, source):
    ...         found, queue = {source: 0}, [source]
    ...         for tail in queue:
    ...             for head, _, _ in self.neighbours[tail]:
    ...                 if head not in found:
    ...                     found[head] = found[tail] + 1
    ...                     queue.append(head)
    ...         return [found.get(vertex, math.inf) for vertex in range(self.graph.size)]
    >>> from semiring.backends import Backend, register_backend
    >>> @register_backend
    ... class Breadth(Backend):
    ...     name = "breadth"
    ...     def sweeper(self, graph, semiring, values):
    ...         return Levels(graph) if graph.lengths is None and semiring is None else None
    >>> from semiring.algorithms import shortest_paths
    >>> from semiring.graphs import grid
    >>> shortest_paths(grid(2, 2), backend="breadth")
    <ShortestPaths: 4 x 4, by sweep on breadth>
    """

    features: ClassVar[frozenset[str]] = frozenset()
    concurrent: ClassVar[bool] = False
    lanes: int = 1
    batch_work: tuple[int, int] = 50_000, 50_000

    def __init__(
        self, graph: EdgeList, semiring: Semiring | None = None, values: Matrix | None = None
    ) -> None:
        self.graph, self.semiring, self.values = graph, semiring, values

    @cached_property
    def neighbours(self) -> list[list[tuple[int, int, int]]]:
        """For each vertex, the head, the length and the edge of each arc out of it."""
        graph = self.graph
        lengths = [1] * len(graph.tails) if graph.lengths is None else graph.lengths.tolist()
        arcs: list[list[tuple[int, int, int]]] = [[] for _ in range(graph.size)]
        for edge, (tail, head) in enumerate(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True)):
            arcs[tail].append((head, lengths[edge], edge))
            if not graph.directed:
                arcs[head].append((tail, lengths[edge], edge))
        return arcs

    def forward(self, sources: Array) -> tuple[Any, Any]:
        """Find the distances from each source, and the semiring's sums over the shortest paths.

        If there is a semiring, no source reaches a cycle of length 0. Other edges may have length 0.

        Parameters
        ----------
        sources : numpy.ndarray
            Distinct vertices.

        Returns
        -------
        distances : Matrix or array_like
            A row for each source and a column for each vertex: integers, and inf where there is no path.
            With the feature "targets", the columns are those of ``graph.targets``.
        sums : Matrix or array_like or None
            For the same pairs, the sum over the shortest paths of the product of their edges' values, from
            the source onwards. It is `None` if there is no semiring.
        """
        raise NotImplementedError

    def backward(
        self, sources: Array, recurrence: Recurrence, weights: PairWeights, exact: bool
    ) -> Sequence[Any] | Any:
        """Count the shortest paths from each source, and then run a recurrence from their ends backwards.

        Parameters
        ----------
        sources : numpy.ndarray
            Distinct vertices, none of which reaches a cycle of length 0.
        recurrence : Recurrence
            The functions ``path_weight``, ``inner_score``, ``source_score``, ``target_score`` and
            ``edge_score``. The manual's page on backends gives the recurrence that they define.
        weights : PairWeights
            The pair (s, t) weighs ``weights.source_weights[s] * weights.target_weights[t]``, a whole number.
        exact : bool
            Whether the scores must be exact. Otherwise they may be floats.

        Returns
        -------
        sequence of numbers
            The sum over the sources of the score of each vertex or, if the recurrence has an
            ``edge_score``, of each edge. With the feature "cutoffs", such a run of scores for each of
            ``graph.cutoffs``, end to end.
        """
        raise NotImplementedError

    def dijkstra(self, sources: Array) -> Any:
        """Find the best walks from each source by the edges' values alone.

        The semiring is selective, and no value is better than its one.

        Parameters
        ----------
        sources : numpy.ndarray
            Distinct vertices.

        Returns
        -------
        Matrix or array_like
            The sum over all walks, with a row for each source and a column for each vertex.
        """
        raise NotImplementedError

    def iterate(self, sources: Array, max_rounds: int) -> Any:
        """Sum over all walks from each source by the edges' values alone, until the sums stop changing.

        Parameters
        ----------
        sources : numpy.ndarray
            Distinct vertices.
        max_rounds : int
            The most rounds to try. A round extends the walks by at least one edge.

        Returns
        -------
        Matrix or array_like
            The sum over all walks, with a row for each source and a column for each vertex.

        Raises
        ------
        DivergenceError
            If the sums still change in the last round.
        """
        raise NotImplementedError

    # The rest offers short cuts and tunes the batches. It is internal, and may change between releases.

    _method: ClassVar[str] = "sweep"
    """The name of the method in results."""
    _short_running = False
    """Whether each kernel is short enough to run on the calling thread without holding up Ctrl-C."""
    _streaming = False
    """Whether the results of `forward` are dropped as they are read, so that they must not share memory."""
    _cost_scales_with_reach: ClassVar[bool] = False
    """Whether `backward` spends time only on the part of the graph that its sources reach."""
    _thrift: Thrift | None = None
    _reached_share = 1.0
    """The share of a whole search that the search from one source costs, if the graph is bounded."""

    @property
    def _group_size(self) -> int:
        """The number of sources that are searched at once. It is `lanes` unless the job allows more."""
        return self.lanes

    def _prepare_table(self, sources: Array) -> None:
        """Get ready for `forward` from all these sources, whose rows will be kept together."""

    def _prepare_totals(self, weights: Array | None) -> None:
        """Get ready for `_distance_sums` with these weights of the targets, or for `_farthest`."""

    def _distance_sums(self, sources: Array, request: "DistanceSum") -> "Totals | None":
        """Take the sums inside the search, or return `None` to have them taken from `forward`."""
        return None

    def _farthest(self, sources: Array, request: "Farthest") -> list[Any] | None:
        """Find the greatest entry of each row of `forward`, or return `None` to have that done."""
        return None

    def _provides(self, job: SweepKind) -> bool:
        written = getattr(type(self), job) is not getattr(Sweeper, job)
        optional = {"targets"} if job == "backward" else set()
        return written and self.graph._features - optional <= self.features

    def _prepare(self, job: SweepKind, num_sources: int, max_rounds: int) -> None:
        """Get ready for `job`, or raise `UnsupportedError` with the reason why it cannot be done."""

    def _work_per_source(self) -> int:
        return int((self.graph._num_arcs + 4 * self.graph.size) * self._reached_share) + 1

    def _measure_reach(self, sources: Array) -> None:
        """Set `_reached_share` by a trial, if searches that stop early take less time and memory."""

    def _order_sources(self, sources: Array) -> Array:
        """Return the positions in `sources`, in the order in which they are best cut into batches."""
        return np.arange(len(sources))

    def _compile_ahead(self, recurrence: Recurrence) -> None:
        """Use two cores to compile what `backward` will need for scores in floats."""

    def _autotune(self, batches: list[Array], job: SweepKind) -> None:
        """Choose a technique for these batches of sources, before any of them runs or is sent away."""

    def _count_steps(self, job: SweepKind, groups: list[Array]) -> Steps | None:
        """Run a pilot on these groups of sources, and return their mean steps if they can be counted."""
        return None

    def __getstate__(self) -> dict[str, Any]:
        cached = {name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)}
        return {name: value for name, value in vars(self).items() if name not in cached}
