"""Record the importable `semiring` as a release, in a new folder named after its version. See README.md."""

import io
import json
import pickle
import re
import tarfile
import tempfile
from fractions import Fraction
from functools import partial
from pathlib import Path

import semiring
from semiring import Capped, Counting, MaxTimes, MinCount, MinPlus, Property, algorithms, errors
from semiring.algorithms import paper
from semiring.backends import Matrix
from semiring.graphs import Graph, diamond_chain, grid, write_graph
from tests.release import commands, surface
from tests.release.inputs import CALLS, GRAPHS, SEMIRINGS
from tests.release.observing import observe, observe_file

FILES = {
    "plain.txt": "a b\na c\nb d\nc d\nd e\nf g\n",
    "roads.csv": 'source,target,km\nRome,Pisa,0.1\nPisa,"La Spezia",0.2\nRome,"La Spezia",0.3\n=A1,Rome,2\n',
    "arcs.txt": "1 2 3\n2 3 -1\n1 3 2\n3 4 5\n",
    "huge.txt": f"a b {2**70}\nb c 1\n",
    "trips.csv": "origin,destination,trips\na,e,100\nb,c,30\n",
    "jobs.csv": "node,jobs\na,2\nd,5\ne,0.5\n",
    "small.mtx": "%%MatrixMarket matrix coordinate integer general\n3 3 3\n1 2 4\n2 3 1\n1 3 5\n",
}
AS_TEXT = [
    "betweenness plain.txt",
    "betweenness plain.txt --top 2 --normalized --endpoints",
    "betweenness plain.txt --edges --exact",
    "betweenness roads.csv --weight km --exact --from Rome",
    "paths roads.csv --weight km --from Rome",
    "paths arcs.txt --directed --from 3 --limit 1",
    "distances huge.txt --from a",
    "closure roads.csv --weight km --semiring 'k-shortest(2)' --from Rome",
    "closure arcs.txt --directed --semiring min-count",
    "info roads.csv --weight km",
    "info plain.txt --nodes",
    "betweenness plain.txt --cutoff 2 --cutoff 3",
    "betweenness plain.txt --edges --demand trips.csv",
    "betweenness plain.txt --source-weights jobs.csv --target-weights jobs.csv",
    "betweenness roads.csv --weight km --strengths --tolerance 0.01",
    "stress plain.txt --endpoints",
    "closeness roads.csv --weight km --exact",
    "harmonic plain.txt --top 3 --target-weights jobs.csv",
    "eccentricity arcs.txt --directed --direction in",
    "diameter roads.csv --weight km",
    "routes roads.csv --weight km --from Rome --to 'La Spezia' -k 2",
    "count plain.txt --from a --cutoff 2",
    "closure roads.csv --weight km --directed --semiring rational",
]
ALSO_AS_ARRAYS = [
    "distances plain.txt --from a --from f",
    "distances roads.csv --weight km",
    "distances arcs.txt --directed --method elimination",
    "distances small.mtx --unweighted",
    "count plain.txt --from a",
    "count plain.txt --from a --to e --to d --mod 2",
    "count roads.csv --weight km --from Rome --cap 2",
    "count plain.txt --from e --approximate 100",
    "closure arcs.txt --directed --semiring boolean",
    "closure arcs.txt --directed --semiring max-plus",
    "closure arcs.txt --directed --semiring counting",
    "closure roads.csv --weight km --semiring max-min",
]
# Commands that write a whole graph with its scores.
AS_GRAPHS = [
    "betweenness roads.csv --weight km -o out.gexf",
    "betweenness roads.csv --weight km --edges --exact -o out.graphml",
    "closeness arcs.txt --unweighted --directed --output-format node-link -o out.json",
]
GRAPH_EXTENSIONS = ["graphml", "gexf", "json", "csv", "tsv", "parquet", "txt", "mtx", "csv.gz"]
# Each semiring compiles kernels of its own, so only these run on the numba backend.
COMPILED = {"Boolean", "MinPlus", "MaxMin", "Counting", "Modular", "MinCount", "defined with a dtype"}
# Round a cycle, the elements of these grow for as long as an iteration goes on.
NEVER_SETTLING = {"Rational", "Expectation of Rational", "Regex"}


def choices(call):
    """The names that an error offers in place of an unknown one."""
    try:
        call()
    except errors.UnsupportedError as error:
        return [name for name in re.findall(r"[\w-]+", str(error).split("choose from")[1]) if name != "auto"]
    raise AssertionError("an unknown name was accepted")


def first_graph(call, **options):
    """The name of the first graph that the call takes, or None."""
    for name, graph in GRAPHS.items():
        try:
            call(graph, backend="numpy", **options)
        except errors.SemiringError:
            continue
        return name
    return None


def methods():
    """For each call and each method that it takes, a graph on which that runs."""
    return {
        name: {
            method: graph
            for method in choices(partial(call, GRAPHS["int"], method="?"))
            if (graph := first_graph(call, method=method))
        }
        for name, call in CALLS.items()
    }


def solved(call, graph, **options):
    if call is not CALLS["betweenness_from_counts"]:
        options["sources"] = [graph.nodes[0], graph.nodes[2]]
    return call(graph, **options)


def streamed(stream, graph, **options):
    return list(stream(graph, **options))


def raised(function, *arguments):
    try:
        function(*arguments)
    except errors.SemiringError as error:
        return error
    raise AssertionError("nothing was raised")


def plain_objects(backends):
    """(name, a function that makes the object)."""
    for name, graph in GRAPHS.items():
        yield f"graphs/{name}", partial(pickle.loads, pickle.dumps(graph))
    yield "graphs/empty", partial(Graph.from_edges, [])
    yield "semirings/properties", lambda: Property.SELECTIVE | Property.COMMUTATIVE
    for name, (kind, x, y) in SEMIRINGS.items():
        yield f"semirings/{name}", lambda kind=kind: kind
        yield f"matrices/{name}/vector", partial(Matrix, [x, kind.zero, y], kind)
        for backend in backends:
            matrix = partial(Matrix, [[x, y], [kind.zero, kind.one]], kind, backend)
            yield f"matrices/{name}/{backend}", lambda matrix=matrix: matrix() @ matrix()
        yield f"sparse/{name}/vector", Matrix([x, kind.zero, y], kind).to_sparse
        for backend in (None, *backends):
            if backend != "numba" or name in COMPILED:
                entries = [0, 0, 1, 2], [1, 2, 2, 3], [x, y, y, x], (4, 4), kind
                sparse = partial(Matrix.from_entries, *entries, backend=backend)
                yield f"sparse/{name}/{backend}", lambda sparse=sparse: sparse() @ sparse()
                yield f"factors/{name}/{backend}", lambda sparse=sparse: sparse().factor()
    for backend in backends:
        mesh = partial(Matrix.from_graph, grid(12, 12), MinPlus(), backend=backend)
        yield f"factors/grid/{backend}", lambda mesh=mesh: mesh().factor()
    steps = Matrix([[1, 2], [2, 1]], MinPlus()).to_sparse()
    yield "sparse/witnesses", lambda: steps.matmul(steps, witnesses=True)[1]
    for name in errors.__all__:
        yield f"errors/{name}", partial(getattr(errors, name), "a message")
    cycle = Graph.from_edges([("a", "b", 1), ("b", "a", -2)], directed=True)
    yield "errors/with a cycle", partial(raised, algorithms.shortest_paths, cycle)
    thirds = Matrix([[Fraction(1, 3)]], MaxTimes())
    yield "errors/from a product", partial(raised, partial(thirds.matmul, thirds, backend="numba"))
    sums = partial(algorithms.all_pairs, GRAPHS["fraction"], MaxTimes(), method="sweep", backend="numba")
    yield "errors/from a sweep", partial(raised, partial(sums, values=[Fraction(1, 3)] * 6))
    yield "errors/with a law", partial(errors.LawError, "a message", "idempotent", [1, 2])
    lengths, unique = Matrix([[1, 2], [2, 1]], MinPlus()), Matrix([[(1, 1), (1, 1)]] * 2, MinCount(Capped(2)))
    for product in paper.product_by_powers, paper.product_by_rank_groups, paper.product_by_residues:
        yield f"paper/{product.__name__}", partial(product, lengths, lengths)
    yield "paper/product_by_partitions", partial(paper.product_by_partitions, unique, unique, seed=0)
    reduction = paper.reduce_to_distances([[1, 4]], [[5], [0]])
    yield "paper/instances", lambda: list(reduction.instances())
    yield "paper/reduced product", partial(reduction.solve, algorithms.shortest_paths)


def results(backends, known_methods):
    """(name, a function that makes the result, what it would be kept for besides the classes in it)."""
    for name, call in CALLS.items():
        for backend in backends:
            for method in known_methods[name]:
                for label, graph in GRAPHS.items():
                    make = partial(solved, call, graph, method=method, backend=backend, seed=0)
                    reasons = {(name, backend, method), (name, label)}
                    if name == "shortest_paths" and method == "sweep":
                        reasons.add((backend, label))
                    yield f"{name}/{label}/{method}/{backend}", make, reasons
    others = {
        "approximate_distances": partial(algorithms.approximate_distances, error=lambda d: d, seed=0),
        "shortest_paths_by_products": partial(
            paper.shortest_paths_by_products, product=Matrix.matmul, seed=0
        ),
        "stream_shortest_paths": partial(streamed, algorithms.stream_shortest_paths),
        "stream_counts": partial(streamed, algorithms.stream_counts),
        "exact betweenness": partial(algorithms.betweenness, exact=True),
        "several cutoffs": partial(algorithms.betweenness, cutoff=[1, 2]),
        "keyed edges": partial(algorithms.edge_betweenness, keys=True),
        "bounded counts": partial(algorithms.count_shortest_paths, cutoff=2, targets=["d", "b"]),
        "tolerant counts": partial(algorithms.count_shortest_paths, tolerance=0.25),
        "strengths": partial(algorithms.shortest_paths, strengths=True),
        "infinitesimal zeros": partial(algorithms.count_shortest_paths, zero_cycles="infinitesimal"),
    }
    for backend in backends:
        for name, call in others.items():
            for label, graph in GRAPHS.items():
                make = partial(solved, call, graph, backend=backend)
                yield f"{name}/{label}/{backend}", make, {(name, backend), (name, label)}
        # Counts that outgrow a float, without a graph of that many vertices.
        layers = Graph.from_edges([(i, i + 1) for i in range(12)] * 32, directed=True, multigraph=True)
        for label, graph, source in ("long", layers, 0), ("diamonds", diamond_chain(3), 0):
            make = partial(
                algorithms.all_pairs, graph, MinCount(Counting()), sources=[source], backend=backend
            )
            yield f"sums/{label} counts/{backend}", make, {(label, backend)}
        for name, (kind, x, y) in SEMIRINGS.items():
            for label in "even", "decimal directed", "decimal":
                for method in known_methods["all_pairs"]:
                    if backend == "numba" and (method != "sweep" or name not in COMPILED):
                        continue
                    if method == "iteration" and name in NEVER_SETTLING:
                        continue
                    call = partial(algorithms.all_pairs, semiring=kind, method=method, backend=backend)
                    make = partial(solved, call, GRAPHS[label])
                    if name != "Provenance":  # its sets of labels print in another order in each process
                        yield f"sums/{name}/{label}/{method}/{backend}", make, {(name, label)}
                    make = partial(make, values=[x, y] * 3)
                    yield f"sums/{name}/{label}, with values/{method}/{backend}", make, {(name, "values")}
            if backend != "numba" or name in COMPILED:
                call = partial(algorithms.count_shortest_paths, semiring=kind, values=[x, y] * 3)
                make = partial(solved, call, GRAPHS["int"], backend=backend)
                yield f"counts/{name}/{backend}", make, {(name, "counts")}


def names_in(data):
    """The library's classes and functions that a pickle refers to."""
    names = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("semiring"):
                names.add(f"{module}:{name}")
            return super().find_class(module, name)

    Listing(io.BytesIO(data)).load()
    return frozenset(names)


def pickles(backends, known_methods):
    """(name, fresh pickle, pickle after use, what was seen). A result is kept only if it adds something."""
    covered = set()
    plain = ((name, make, {name}) for name, make in plain_objects(backends))
    for name, make, reasons in [*plain, *results(backends, known_methods)]:
        try:
            item = make()
            fresh = pickle.dumps(item)
            seen = observe(item)
        except (errors.UnsupportedError, errors.DivergenceError, errors.InputError):
            continue
        used = pickle.dumps(item)
        reasons = {*reasons, names_in(fresh) | names_in(used)}
        if not reasons <= covered:
            covered |= reasons
            if isinstance(item, Matrix):  # the backend that computed it is not stored
                seen = observe(pickle.loads(fresh))
            yield name, fresh, used, seen


def written_graphs(scratch):
    """(name, the bytes of a file with a whole graph in it)."""
    for name, graph in GRAPHS.items():
        for extension in GRAPH_EXTENSIONS:
            path = Path(scratch, f"{name}.{extension}")
            scores = {"load": algorithms.edge_betweenness(graph, exact=True, keys=graph.multigraph)}
            takes_scores = graph.weighted and extension not in ("txt", "mtx")
            try:
                write_graph(graph, path, edge_data=scores if takes_scores else None)
            except errors.InputError:  # the format has no place for this graph
                continue
            yield path.name, path.read_bytes()
    for line in AS_GRAPHS:
        yield line.split()[-1], commands.output_of(line, FILES, scratch).encode()


def add_to(archive, name, data):
    member = tarfile.TarInfo(name)
    member.size = len(data)
    archive.addfile(member, io.BytesIO(data))


def write_json(path, sections):
    """One line for each entry of each section, so that a search shows a whole entry."""

    def lines(entries, write):
        return "{\n" + ",\n".join(f"{json.dumps(key)}: {write(entries[key])}" for key in entries) + "\n}"

    text = lines(sections, lambda entries: lines(entries, partial(json.dumps, sort_keys=True)))
    path.write_text(text + "\n", "utf-8")


def main():
    folder = Path(__file__).parent / semiring.__version__
    folder.mkdir()
    print(f"recording {Path(semiring.__file__).parent} in {folder}")
    backends, known_methods = choices(lambda: Matrix([[1]], MinPlus(), "?")), methods()
    write_json(folder / "interface.json", surface.describe())
    write_json(folder / "names.json", {"backends": {name: {} for name in backends}, "methods": known_methods})

    lines = [
        f"{line} -o out.{form}" for line in AS_TEXT + ALSO_AS_ARRAYS for form in ("csv", "json", "parquet")
    ]
    lines += [f"{line} -o out.npy" for line in ALSO_AS_ARRAYS]
    with tempfile.TemporaryDirectory() as scratch:
        outputs = {line: commands.output_of(line, FILES, scratch) for line in lines}
    write_json(folder / "commands.json", {"files": FILES, "outputs": outputs})

    with tempfile.TemporaryDirectory() as scratch, tarfile.open(folder / "graphs.tar.xz", "w:xz") as archive:
        seen = {}
        for name, data in written_graphs(scratch):
            add_to(archive, name, data)
            seen[name] = observe_file(Path(scratch, name))
    write_json(folder / "graphs.json", {"files": seen})

    expected, names = {}, set()
    with tarfile.open(folder / "pickles.tar.xz", "w:xz") as archive:
        for name, fresh, used, seen in pickles(backends, known_methods):
            expected.setdefault(name.split("/")[0], {})[name] = seen
            names |= names_in(fresh) | names_in(used)
            states = {"fresh": fresh} if used == fresh else {"fresh": fresh, "used": used}
            for state, data in states.items():
                add_to(archive, f"{name}/{state}", data)
    write_json(folder / "pickles.json", expected)
    (folder / "pickled_names.txt").write_text("".join(f"{name}\n" for name in sorted(names)), "utf-8")


if __name__ == "__main__":
    main()
