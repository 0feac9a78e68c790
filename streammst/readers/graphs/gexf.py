"""Gephi's GEXF: an edge has its own `weight`, and any `attvalue` elements, which `attribute` elements declare."""

from __future__ import annotations

from streammst.readers.graphs.elements import Element
from streammst.readers.graphs.xml import Tag, XmlReader

_BOOKKEEPING = "networkx_key"  # which tells parallel edges apart


class GexfReader(XmlReader):
    format = "gexf"
    title = "GEXF"
    id_prefix = "n"
    lists_in_any_order = True  # as Gephi does
    name_keys = ("label",)

    def start(self, name: str, attributes: dict[str, str]) -> Element | None:
        parent = self.open[-1]
        if (parent.name, name) in (("nodes", "node"), ("edges", "edge")):
            element = self.element(name, attributes)
            for key in ("weight", "label"):
                if key in attributes:
                    element.data[key] = attributes[key]
            return element
        if name == "attribute" and parent.attributes.get("class") == "edge":
            key = attributes.get("id", "")
            self.keys[key] = "weight" if key == "weight" else attributes.get("title", key)[:200]
        elif name == "attvalue" and len(self.open) > 2 and self.open[-2].name == "edge":
            self._note_value(self.open[-2].element, attributes)
        return None

    def _note_value(self, edge: Element | None, attributes: dict[str, str]) -> None:
        key = attributes.get("for", attributes.get("id", ""))
        key = self.keys.get(key, key)
        text = attributes.get("value", "")
        if edge is None or key == _BOOKKEEPING:
            return
        is_timed = not attributes.keys().isdisjoint(("start", "end", "startopen", "endopen", "timestamp"))
        if is_timed and key == (self.settings.weight or "weight") and edge.data.get(key, text) != text:
            self.refuse("this edge's weight changes over time; export one moment, or choose another with --weight")
        self.note(edge.data, key, text)

    def end(self, tag: Tag, text: str) -> None:
        if tag.name == "default" and len(self.open) > 2 and self.open[-2].attributes.get("class") == "edge":
            self.defaults[self.keys.get(self.open[-1].attributes.get("id", ""), "")] = text.strip()[:100]
