"""Writing GraphML and GEXF."""

from collections.abc import Iterator

from semiring.graphs.writers.contents import Attribute, Contents

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
# In an attribute, a parser would turn a bare tab or line feed into a space.
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;"})


def graphml(contents: Contents) -> Iterator[str]:
    """Yield the text of a GraphML file. The label is both the id and `name`, where igraph looks for it."""
    vertex_attributes = [Attribute("name", "string", list(contents.labels)), *contents.vertex_attributes]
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
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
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
        yield f'      <node id="{label}" label="{label}">{values}</node>\n'
    yield "    </nodes>\n    <edges>\n"
    for edge, (tail, head) in enumerate(zip(*contents.ends(labels), strict=True)):
        weight = "" if weights is None else f' weight="{weights.texts[edge]}"'
        values = _attvalues("edge", edge_attributes, edge)
        yield f'      <edge id="{edge}" source="{tail}" target="{head}"{weight}>{values}</edge>\n'
    yield "    </edges>\n  </graph>\n</gexf>\n"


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
