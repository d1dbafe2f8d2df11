import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from semiring import MaxMin, MinCount, MinPlus, Modular
from semiring.algorithms import (
    all_pairs,
    count_shortest_paths,
    shortest_paths,
    stream_counts,
    stream_shortest_paths,
)
from semiring.backends import Matrix, use_backend
from semiring.backends.execution import memory
from semiring.errors import InputError, NegativeCycleError, TooLargeError
from semiring.graphs import Graph, layered_graph
from semiring.testing import backends_for
from tests.backends.execution.jobs import tangle
from tests.support.building import drawn
from tests.support.processes import run_python

GB = 10**9
BACKENDS = [
    pytest.param(name, marks=pytest.mark.slow) if name == "numba" else name
    for name in backends_for(MinCount())
]


def peak_of(job):
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("block_size", [None, 1, 33, 1000])
def test_blocks_make_up_the_whole_in_order(backend, block_size):
    graph, options = tangle(70, heaviest=3, directed=True), {"sources": range(69, 0, -1), "backend": backend}
    whole = count_shortest_paths(graph, **options)
    for stream, table in [(stream_shortest_paths, "distances"), (stream_counts, "counts")]:
        blocks = list(stream(graph, block_size=block_size, **options))
        assert sum((block.sources for block in blocks), ()) == whole.sources
        assert {len(block.sources) for block in blocks[:-1]} <= {block_size}
        assert np.array_equal(np.vstack([block.to_numpy() for block in blocks]), whole.to_numpy(table))
        assert blocks[-1].path(1, 50) == whole.path(1, 50)


def test_blocks_keep_negative_and_decimal_weights():
    blocks = stream_counts(drawn("a>b:0.4 b>c:-0.1 a>c:0.3"), Modular(5), block_size=2)
    assert [(b.distance(u, "c"), b.count(u, "c")) for b in blocks for u in b.sources] == [
        (0.3, 2),
        (-0.1, 1),
        (0, 1),
    ]


def test_a_stream_checks_its_input_and_fixes_its_backend_at_the_call():
    with pytest.raises(NegativeCycleError):
        stream_shortest_paths(drawn("a-b:-1"))
    with pytest.raises(InputError, match="block_size"):
        stream_counts(drawn("a-b"), block_size=0)
    with use_backend("flint"):
        blocks = stream_counts(drawn("a-b"), block_size=1)
    assert [block.backend for block in blocks] == ["flint", "flint"]
    assert list(stream_counts(Graph.from_edges([]))) == []


def test_a_stream_works_only_as_far_as_it_is_read():
    seen = []
    blocks = stream_counts(
        tangle(50), block_size=5, backend="python", progress=lambda done, _: seen.append(done)
    )
    assert (len(next(blocks).sources), seen) == (5, [5])


@pytest.mark.slow
def test_the_memory_of_a_stream_does_not_grow_with_its_sources():
    graph = tangle(12_000)

    def total(sources=None):
        blocks = stream_shortest_paths(graph, sources=sources, backend="numba", workers=2, memory="20MB")
        return sum(block.to_numpy().sum() for block in blocks)

    total(range(64))  # the compiler's memory is not the stream's
    assert peak_of(total) < 1.5 * peak_of(lambda: total(range(1000)))


@pytest.mark.parametrize(
    ("job", "way"),
    [
        (shortest_paths, "stream_shortest_paths"),
        (count_shortest_paths, "stream_counts"),
        (lambda graph, **options: all_pairs(graph, MaxMin(), **options), "one block of sources="),
        (lambda graph, **options: stream_counts(graph, block_size=5000, **options), "smaller block_size="),
    ],
)
def test_a_result_past_the_budget_is_refused_before_the_memory_is_taken(job, way):
    def refused():
        with pytest.raises(TooLargeError, match=rf"about [\d,]+ bytes.* 20,000,000 bytes is allowed.*{way}"):
            job(tangle(5000), memory="20MB")

    refused()  # the modules that the first call imports are not the job's memory
    assert peak_of(refused) < 5e6


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "count",
    [count_shortest_paths, lambda *given, **options: next(stream_counts(*given, block_size=1500, **options))],
)
def test_counts_that_grow_past_the_budget_are_refused_early(backend, count):
    graph, seen = layered_graph(1500), []
    options = {"memory": "10MB", "backend": backend, "progress": lambda done, _: seen.append(done)}
    with pytest.raises(TooLargeError, match="allowed by memory="):
        count(graph, **options)
    assert 0 < seen[-1] < 400  # counts of one byte would have fitted, so the work began


SECOND_VERSION = {"proc/self/cgroup": "0::/pod/job", "groups/pod/job/memory.current": GB}
FIRST_VERSION = {"proc/self/cgroup": "5:cpu,cpuacct:/x\n4:memory:/docker/1f\n0::/"}


@pytest.mark.parametrize(
    ("files", "room"),
    [
        ({}, 64),
        (SECOND_VERSION | {"groups/pod/job/memory.max": "max"}, 64),
        (SECOND_VERSION | {"groups/pod/job/memory.max": 4 * GB}, 3),
        (SECOND_VERSION | {"groups/pod/job/memory.max": 4 * GB, "groups/pod/memory.max": 2 * GB}, 2),
        (
            SECOND_VERSION
            | {
                "groups/pod/job/memory.max": 4 * GB,
                "groups/pod/job/memory.stat": f"anon 5\ninactive_file {GB}",
            },
            4,
        ),
        (FIRST_VERSION | {"groups/memory/memory.limit_in_bytes": 2**63 - 4096}, 64),
        (
            FIRST_VERSION
            | {"groups/memory/memory.limit_in_bytes": 8 * GB, "groups/memory/memory.usage_in_bytes": GB},
            7,
        ),
        (
            FIRST_VERSION
            | {
                "groups/memory/docker/memory.limit_in_bytes": 8 * GB,
                "groups/memory/docker/memory.usage_in_bytes": 8 * GB,
                "groups/memory/docker/memory.stat": f"inactive_file 0\ntotal_inactive_file {5 * GB}",
            },
            5,
        ),
        (SECOND_VERSION | {"groups/pod/job/memory.max": GB // 2}, 0),
        ({"proc/meminfo": "MemAvailable:   0 kB"}, 0),
        (
            {
                "proc/self/limits": f"Max data size  {3 * GB}  unlimited",
                "proc/self/status": "VmData: 1953125 kB",
            },
            1,
        ),
        ({"proc/self/limits": "Max address space         unlimited     unlimited     bytes"}, 64),
    ],
)
def test_a_containers_limits_are_read(machine, files, room):
    machine(files)
    assert memory.available_memory() == room * GB


def test_a_system_without_the_kernels_files_reports_its_free_memory_through_psutil(machine, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=64 * GB, available=30_000_000))
    with pytest.raises(TooLargeError, match="30,000,000 bytes is available"):
        shortest_paths(tangle(10_000))


def test_a_containers_limit_binds_whatever_the_budget(machine):
    graph = tangle(10_000)
    machine(SECOND_VERSION | {"groups/pod/job/memory.max": GB + 50_000_000})
    with pytest.raises(TooLargeError, match="50,000,000 bytes is available"):
        shortest_paths(graph, memory="1TB")


def test_a_compact_result_refuses_to_become_an_array_that_cannot_fit(machine):
    result = shortest_paths(Graph.from_edges([], nodes=range(1500)), backend="numpy")
    machine(SECOND_VERSION | {"groups/pod/job/memory.max": GB + 10**7})
    with pytest.raises(TooLargeError, match="1,500 x 1,500 array"):
        result.to_numpy()
    assert result.distance(7, 7) == 0


def test_python_objects_that_cannot_fit_are_refused_before_they_are_made(machine):
    result = shortest_paths(Graph.from_edges([], nodes=range(1000)), backend="numpy")
    floats = Matrix(np.full((1000, 1000), 0.5), MinPlus())
    small_integers = Matrix(np.ones((1000, 1000), int), MinPlus())
    machine(SECOND_VERSION | {"groups/pod/job/memory.max": GB + 25 * 10**6})

    def refused():
        with pytest.raises(TooLargeError, match="1,000 x 1,000 entries as dictionaries would take"):
            result.to_dict()
        with pytest.raises(TooLargeError, match="1,000 x 1,000 entries as lists would take"):
            floats.tolist()

    assert peak_of(refused) < 5e6
    assert small_integers.tolist() == [[1] * 1000] * 1000


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_conversions_that_run_out_of_address_space_raise_our_error(tmp_path):
    script = """
import resource, psutil
from semiring.algorithms import shortest_paths
from semiring.backends.execution import memory
from semiring.errors import TooLargeError
from semiring.graphs import Graph

result = shortest_paths(Graph.from_edges([], nodes=range(4000)), backend="numpy")
memory.available_memory = lambda: 10**12  # as if the memory were taken just after each check
limit = psutil.Process().memory_info().vms + 10**7
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
for convert in (result.to_dict, result.to_numpy, result.distances.tolist):
    try:
        convert()
    except TooLargeError as error:
        print(error)
"""
    assert [line.partition(" do not fit")[0] for line in run_python(script, tmp_path).splitlines()] == [
        f"4,000 x 4,000 entries as {form}" for form in ("dictionaries", "an array", "lists")
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is read from /proc")
def test_a_limit_on_the_address_space_binds(tmp_path):
    script = """
import resource
from semiring.backends.execution.memory import available_memory
resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
print(available_memory())
"""
    assert 0 < int(run_python(script, tmp_path)) < 2**32


@pytest.mark.parametrize(
    ("size", "expected"), [(1000, 1000), (2e9, 2 * GB), ("500MB", 5e8), ("2 GiB", 2**31), ("1.5g", 1.5 * GB)]
)
def test_sizes_are_read(size, expected):
    assert memory.parse_size(size) == expected


@pytest.mark.parametrize("size", [0, -1, True, "lots", "2 PB", "", float("nan")])
def test_other_sizes_are_refused(size):
    with pytest.raises(InputError, match="such as '2GB'"):
        shortest_paths(drawn("a-b"), memory=size)
