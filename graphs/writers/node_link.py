"""Writing node-link JSON. The `json` module would round the weights, so numbers are spelled here."""

import json
from collections.abc import Iterable, Iterator

from semiring.graphs.writers.contents import Attribute, Contents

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
