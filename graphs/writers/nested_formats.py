"""Writing GraphML, GEXF and node-link JSON."""

import json
from collections.abc import Iterable, Iterator

from semiring.graphs.attributes import points_in
from semiring.graphs.writers.contents import Attribute, Contents

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
# In an attribute, a parser would turn a bare tab or line feed into a space.
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;"})


def graphml(contents: Contents) -> Iterator[str]:
    """Yield the text of a GraphML file. Gephi takes the attributes x and y for the position of a vertex.

    The label is the id and, unless the vertices have names, also `name`, where igraph looks for it.
    """
    vertex_attributes = contents.vertex_attributes
    if all(attribute.name != "name" for attribute in vertex_attributes):
        vertex_attributes = [Attribute("name", "string", list(contents.labels)), *vertex_attributes]
    yield _DECLARATION
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for owner, attributes in (("node", vertex_attributes), ("edge", contents.edge_attributes)):
        for number, (name, value_type, _) in enumerate(attributes):
            yield (
                f'  <key id="{owner}{number}" for="{owner}" attr.name="{_escaped(name)}" '
                f'attr.type="{value_type}"/>\n'
            )
    yield f'  <graph edgedefault="{_direction(contents)}">\n'
    labels = list(map(_escaped, contents.labels))
    for vertex, label in enumerate(labels):
        yield f'    <node id="{label}">{_data("node", vertex_attributes, vertex)}</node>\n'
    for edge, (tail, head) in enumerate(zip(*contents.ends(labels), strict=True)):
        data = _data("edge", contents.edge_attributes, edge)
        yield f'    <edge source="{tail}" target="{head}">{data}</edge>\n'
    yield "  </graph>\n</graphml>\n"


def gexf(contents: Contents) -> Iterator[str]:
    """Yield the text of a GEXF file. Version 1.2 is the one that both Gephi and NetworkX have long read."""
    vertex_attributes = list(map(_with_schema_infinities, contents.vertex_attributes))
    edge_attributes, weights = list(map(_with_schema_infinities, contents.edge_attributes)), None
    if contents.graph.weighted:
        weights, *edge_attributes = edge_attributes
    yield _DECLARATION
    positions = _positions(contents)
    viz = ' xmlns:viz="http://www.gexf.net/1.2draft/viz"' if any(positions) else ""
    yield f'<gexf xmlns="http://www.gexf.net/1.2draft"{viz} version="1.2">\n'
    yield f'  <graph mode="static" defaultedgetype="{_direction(contents)}">\n'
    for owner, attributes in (("node", vertex_attributes), ("edge", edge_attributes)):
        if attributes:
            yield f'    <attributes class="{owner}" mode="static">\n'
            for number, (name, value_type, _) in enumerate(attributes):
                title = _escaped(name)
                yield f'      <attribute id="{owner}{number}" title="{title}" type="{value_type}"/>\n'
            yield "    </attributes>\n"
    yield "    <nodes>\n"
    labels = list(map(_escaped, contents.labels))
    for vertex, label in enumerate(labels):
        values = _attvalues("node", vertex_attributes, vertex)
        yield f'      <node id="{label}" label="{label}">{values}{positions[vertex]}</node>\n'
    yield "    </nodes>\n    <edges>\n"
    for edge, (tail, head) in enumerate(zip(*contents.ends(labels), strict=True)):
        weight = "" if weights is None else f' weight="{weights.texts[edge]}"'
        values = _attvalues("edge", edge_attributes, edge)
        yield f'      <edge id="{edge}" source="{tail}" target="{head}"{weight}>{values}</edge>\n'
    yield "    </edges>\n  </graph>\n</gexf>\n"


def _positions(contents: Contents) -> list[str]:
    """Return for each vertex the element by which Gephi places it, or "" if it lacks x or y."""
    axes = [attribute for attribute in contents.vertex_attributes if attribute.name.lower() in ("x", "y")]
    records = ({name: texts[vertex] for name, _, texts in axes} for vertex in range(len(contents.labels)))
    points = points_in(records) if axes else [None] * len(contents.labels)
    return ['<viz:position x="{!r}" y="{!r}" z="0.0"/>'.format(*point) if point else "" for point in points]


def _with_schema_infinities(attribute: Attribute) -> Attribute:
    """Spell infinity as XML Schema does, whose types GEXF has. Those of GraphML are Java's."""
    if attribute.type != "double":
        return attribute
    return attribute._replace(texts=[text and text.replace("Infinity", "INF") for text in attribute.texts])


def _direction(contents: Contents) -> str:
    return "directed" if contents.graph.directed else "undirected"


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def _values(attributes: list[Attribute], index: int) -> Iterator[tuple[int, str]]:
    """Yield the number and the escaped text of each attribute that one vertex or edge has."""
    for number, attribute in enumerate(attributes):
        text = attribute.texts[index]
        if text is not None:
            yield number, _escaped(text) if attribute.type == "string" else text


def _data(owner: str, attributes: list[Attribute], index: int) -> str:
    return "".join(
        f'<data key="{owner}{number}">{text}</data>' for number, text in _values(attributes, index)
    )


def _attvalues(owner: str, attributes: list[Attribute], index: int) -> str:
    values = "".join(
        f'<attvalue for="{owner}{number}" value="{text}"/>' for number, text in _values(attributes, index)
    )
    return f"<attvalues>{values}</attvalues>" if values else ""


# Only text goes through the `json` module, which would round the weights.
_string = json.JSONEncoder(ensure_ascii=False).encode


def node_link(contents: Contents) -> Iterator[str]:
    """Yield the text of a file for NetworkX's `node_link_graph`."""
    graph = contents.graph
    ids = [
        text if type(label) is int else _string(text)
        for label, text in zip(graph.nodes, contents.labels, strict=True)
    ]
    yield f'{{"directed": {json.dumps(graph.directed)}, "multigraph": {json.dumps(graph.multigraph)}, '
    yield '"graph": {},\n"nodes": ['
    yield from _objects((f'"id": {text}' for text in ids), contents.vertex_attributes)
    yield '\n],\n"edges": ['
    ends = (f'"source": {tail}, "target": {head}' for tail, head in zip(*contents.ends(ids), strict=True))
    yield from _objects(ends, contents.edge_attributes)
    yield "\n]}\n"


def _objects(openings: Iterable[str], attributes: list[Attribute]) -> Iterator[str]:
    names = [_string(attribute.name) for attribute in attributes]
    for index, opening in enumerate(openings):
        members = [opening]
        for name, attribute in zip(names, attributes, strict=True):
            text = attribute.texts[index]
            if text is not None:
                is_string = attribute.type == "string" or text.endswith("Infinity")  # JSON has no such number
                members.append(f"{name}: {_string(text) if is_string else text}")
        yield f"{',' if index else ''}\n  {{{', '.join(members)}}}"
