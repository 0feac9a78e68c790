"""GraphML: nodes and edges whose attributes are `data` elements, which `key` elements declare."""

from __future__ import annotations

from streammst.readers.graphs.elements import Element
from streammst.readers.graphs.xml import Tag, XmlReader


def _is_for_edges(key: dict[str, str]) -> bool:
    return key.get("for", "all") in ("edge", "all")


class GraphmlReader(XmlReader):
    format = "graphml"
    title = "GraphML"
    id_prefix = "n"  # as igraph writes them, with the names as data

    def are_named(self, nodes: list[Element]) -> bool:
        return nodes[0].ids[0].startswith(self.id_prefix)

    def start(self, name: str, attributes: dict[str, str]) -> Element | None:
        parent = self.open[-1].name
        if parent == "graph" and name in ("node", "edge"):
            return self.element(name, attributes)
        if parent == "graph" and name == "hyperedge":
            self.refuse("it has a hyperedge, which a tree can't hold")
        if parent == "graphml" and name == "key":
            key = attributes.get("id", "")
            self.keys[key] = attributes.get("attr.name", key)[:200]
            if _is_for_edges(attributes) and "yfiles.type" not in attributes:
                self.defaults.setdefault(self.keys[key], "")
        return None

    def end(self, tag: Tag, text: str) -> None:
        parent = self.open[-1]
        if tag.name == "data" and parent.element is not None:
            key = tag.attributes.get("key", "")
            self.note(parent.element.data, self.keys.get(key, key), text)
        elif tag.name == "default" and _is_for_edges(parent.attributes):
            self.defaults[self.keys.get(parent.attributes.get("id", ""), "")] = text.strip()[:100]
