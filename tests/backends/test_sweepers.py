"""Other people's sweepers: they run, they are checked, and a result names the backend that did the work."""

import math
from fractions import Fraction

import pytest

from semiring import Counting, MaxMin
from semiring.algorithms import all_pairs, betweenness, count_shortest_paths, shortest_paths
from semiring.backends import Backend, Sweeper, register_backend
from semiring.errors import InputError, UnsupportedError
from semiring.graphs import Graph, grid
from semiring.testing import check_backend

pytestmark = pytest.mark.usefixtures("fresh_registry")


class Textbook(Sweeper):
    """Bellman-Ford, and sums in the order of distance. That order needs lengths above 0."""

    number = Fraction

    def search(self, source):
        arcs = [(tail, *arc) for tail, leaving in enumerate(self.neighbours) for arc in leaving]
        distances = [math.inf] * self.graph.size
        distances[source] = 0
        while better := [(h, distances[t] + w) for t, h, w, _ in arcs if distances[t] + w < distances[h]]:
            for head, offer in better:
                distances[head] = min(distances[head], offer)
        tight = [(t, h, e) for t, h, w, e in arcs if distances[t] + w == distances[h] < math.inf]
        return distances, sorted(tight, key=lambda arc: distances[arc[0]])

    def sums(self, semiring, source, tight):
        sums = [semiring.one if vertex == source else semiring.zero for vertex in range(self.graph.size)]
        for tail, head, edge in tight:
            value = semiring.one if self.values is None else self.values[edge]
            sums[head] = semiring.add(sums[head], self.extend(semiring, sums[tail], value))
        return sums

    def extend(self, semiring, path, value):
        return semiring.mul(path, value)

    def forward(self, sources):
        searches = {source: self.search(source) for source in sources}
        distances = [row for row, _ in searches.values()]
        if self.semiring is None:
            return distances, None
        return distances, [self.sums(self.semiring, source, tight) for source, (_, tight) in searches.items()]

    def backward(self, sources, recurrence, weights, exact):
        scores = [0] * (len(self.graph.tails) if recurrence.edge_score else self.graph.size)
        for source in sources:
            _, tight = self.search(source)
            sigma = self.sums(Counting(), source, tight)
            pairs = [int(weights.source_weights[source]) * int(weight) for weight in weights.target_weights]
            own = [n and recurrence.path_weight(self.number(w), n) for w, n in zip(pairs, sigma, strict=True)]
            delta = [0] * self.graph.size
            for tail, head, edge in reversed(tight):
                delta[tail] += own[head] + delta[head]
                if recurrence.edge_score:
                    scores[edge] += recurrence.edge_score(sigma[tail], own[head] + delta[head])
            for vertex, count in enumerate(sigma):
                rules = [(recurrence.inner_score, delta), (recurrence.target_score, own)]
                for rule, amounts in [(recurrence.source_score, delta)] if vertex == source else rules:
                    if rule:
                        scores[vertex] += rule(count, amounts[vertex])
        return scores


def backend_with(kind):
    class Searching(Backend):
        name = "searching"

        def sweeper(self, graph, semiring, values):
            has_zeros = graph.lengths is not None and not graph.lengths.all()
            return None if has_zeros else kind(graph, semiring, values)

    return Searching


def test_a_sweeper_runs_and_passes_the_check():
    check_backend(backend_with(Textbook))
    counts, scores = (job(grid(3, 3), backend="searching") for job in (count_shortest_paths, betweenness))
    assert (counts.backend, counts.count((0, 0), (2, 2))) == ("searching", 6)
    assert (scores.backend, scores[1, 1]) == ("searching", pytest.approx(32 / 3))


class Rounding(Textbook):
    number = float


class Commuting(Textbook):
    def extend(self, semiring, path, value):
        return semiring.mul(value, path)


class Boasting(Textbook):
    features = frozenset({"tolerance"})


class Wrapping(Textbook):
    def sums(self, semiring, source, tight):
        sums = super().sums(semiring, source, tight)
        return [x % 2**64 for x in sums] if semiring == Counting() else sums


class Short(Textbook):
    def forward(self, sources):
        return super().forward(sources[1:])


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (Rounding, "for exact"),
        (Commuting, "over first words"),
        (Boasting, "0.30000000000000004"),
        (Wrapping, "chain of diamonds"),
        (Short, r"Short gave a table of shape \(6, 7\), not \(7, 7\)"),
        (Sweeper, "leaves every job to the python backend"),
    ],
)
def test_the_check_finds_faults_in_a_sweeper(kind, message):
    with pytest.raises(AssertionError, match=message):
        check_backend(backend_with(kind))


def test_what_a_sweeper_does_not_offer_runs_on_python_and_says_so():
    register_backend(backend_with(Textbook))
    computed = Graph.from_edges([("a", "b", 0.1 + 0.2), ("b", "c", 0.3), ("a", "c", 0.6)])
    counts = count_shortest_paths(computed, backend="searching")
    assert (counts.backend, counts.count("a", "c")) == ("python", 2)
    widest = all_pairs(computed, MaxMin(), method="sweep", backend="searching")
    assert (widest.backend, widest["a", "c"]) == ("python", 0.6)


def test_a_backend_without_a_sweeper_is_not_credited():
    @register_backend
    class Broken(Backend):
        name = "broken"

        def matmul(self, semiring, a, b):
            raise InputError("this backend ran")

    for job in (shortest_paths, count_shortest_paths, betweenness):
        assert job(grid(3, 3), backend="broken").backend == "python"
    with pytest.raises(InputError, match="this backend ran"):
        shortest_paths(grid(3, 3), method="elimination", backend="broken")


def test_a_backend_can_refuse_to_sweep():
    @register_backend
    class Strict(Backend):
        name = "strict"

        def sweeper(self, graph, semiring, values):
            raise UnsupportedError("it is switched off")

    with pytest.raises(UnsupportedError, match="strict backend cannot sweep, since it is switched off"):
        betweenness(grid(3, 3), backend="strict")
