"""Uses a page as its reader would: by what it shows, and by what it saves. Also looks into still pictures."""

import csv
import io
import re
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

SVG = "{http://www.w3.org/2000/svg}"


class Reader:
    """It notes every error of the page's, every dialog and every request but that for the page itself."""

    def __init__(self, tab):
        self.tab = tab
        self.faults = []
        tab.on("pageerror", lambda error: self.faults.append(error.stack))
        tab.on("console", lambda message: self.faults.append(message.text))
        tab.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        tab.on("request", lambda request: request.is_navigation_request() or self.faults.append(request.url))

    def open(self, path="tree.html"):
        self.tab.goto(Path(path).resolve().as_uri())
        return self

    def text(self, selector):
        return self.tab.locator(selector).text_content()

    def clusters(self):
        (count,) = re.findall(r"(?m)^([\d,]+) clusters?$", self.tab.locator("aside").inner_text())
        return int(count.replace(",", ""))

    def field(self):
        return self.tab.get_by_role("spinbutton", name="Threshold")

    def slider(self):
        return self.tab.get_by_role("slider", name="Threshold")

    def cut_at(self, threshold):
        self.field().fill(str(threshold))

    def search(self, text):
        self.tab.get_by_label("Search").fill(text)
        self.tab.keyboard.press("Enter")

    def facts(self):
        names, values = (self.tab.locator(f"#details {tag}").all_text_contents() for tag in ("dt", "dd"))
        return dict(zip(names, values, strict=True))

    def entries(self, selector):
        """The name and the figure of each row of a list."""
        script = (
            "rows => rows.map(row => [...row.querySelectorAll('.one-line, .figure')].map(cell => cell.textContent))"
        )
        return [tuple(row) for row in self.tab.locator(f"{selector} li").evaluate_all(script)]

    def legend(self):
        return [(name, int(count.replace(",", ""))) for name, count in self.entries("#legend")]

    def swatches(self):
        script = "swatches => swatches.map(swatch => swatch.style.backgroundColor.match(/\\d+/g)?.map(Number))"
        return [colour and "#" + bytes(colour).hex() for colour in self.tab.locator(".swatch").evaluate_all(script)]

    def saved(self, kind):
        with self.tab.expect_download() as download:
            self.tab.get_by_role("button", name=f"Save {kind}").dispatch_event("click")
        return Path(download.value.path()).read_bytes()

    def table(self):
        return list(csv.reader(io.StringIO(self.saved("CSV").decode(), newline="")))

    def drawing(self):
        return Drawing(self.saved("SVG"))


class Drawing:
    """A saved SVG. The tree comes first in it, and then two white boxes that the legend and the caption lie on."""

    def __init__(self, content):
        self.root = ElementTree.fromstring(content)
        boxes = [i for i, shape in enumerate(self.root) if shape.tag == f"{SVG}rect"]
        self._of_tree = [inner for shape in self.root[: boxes[-2]] for inner in shape.iter()]
        self.texts = [node.text for node in self.root.iter(f"{SVG}text")]

    def shapes(self, tag):
        return [shape for shape in self._of_tree if shape.tag == SVG + tag]

    def numbers(self, tag, *names):
        return [tuple(float(shape.get(name)) for name in names) for shape in self.shapes(tag)]

    def dots(self):
        return self.numbers("circle", "cx", "cy", "r")

    def fills(self, tag="circle"):
        return [shape.get("fill") for shape in self.shapes(tag)]


def figure_of(function, *arguments, **settings):
    """The figure that a call saves as its still picture."""
    with mock.patch.object(Figure, "savefig", autospec=True, side_effect=Figure.savefig) as saving:
        function(*arguments, plot="still.png", force=True, **settings)
    return saving.call_args.args[0]


def dots_of(figure):
    """The places and the colours of its tree's dots."""
    dots = figure.axes[0].collections[-1]
    return np.asarray(dots.get_offsets()), [to_hex(colour) for colour in dots.get_facecolors()]
