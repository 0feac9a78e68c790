"""What the page shows and saves, and how it is worked, in a real browser."""

import csv
import io
import itertools
import math
import pickle
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx
import numpy as np
import pytest
from PIL import Image

import oracle
import streammst
from helpers import ROOT, run, saved
from pages import SVG, dots_of, figure_of
from streammst.analysis.pictures import palette

TOWNS = ROOT / "examples" / "towns.csv"
# The first three are one dot.
EDGES = [("ant", "bee", 0), ("bee", "cat", 0), ("cat", "dog", 34), ("dog", "eel", 9903), ("dog", "Émeu", 3)]
METADATA = """\
sample,habitat,legs,seen
ant,land,6,2021-03-01
bee,air,6,2020-12-24
cat,land,4.0,2021-03-01
dog,land,4,
eel,water,0.0,2019-07-04
yak,land,4,2022-01-01
"""
SHAPES = {"svg", "g", "rect", "line", "circle", "path", "text"}
MARKUP = [
    "</script><img src=x onerror=alert(1)>",
    "<!--<script>",
    '"><svg onload=alert(2)>&amp;',
    "$data ${script} `x`\\",
    "__proto__",
    "=1+1",
    "two\nlines\u2028\x01.",
]


@pytest.fixture
def zoo(reader):
    with pytest.warns(streammst.StreamMSTWarning, match="1 of 6 rows.*1 of 6 vertices"):
        streammst.solve(EDGES, plot="tree.html", metadata=saved(METADATA, "zoo.csv"), color_by="habitat")
    return reader.open()


def test_the_command_writes_one_file_that_needs_nothing_else(reader):
    saved("town,county\n" + "".join(f"{town},Wye\n" for town in ("Alder", "Birch", "Oak")), "counties.csv")
    script = "import sys; sys.modules['matplotlib'] = None; from streammst.cli import main; main()"
    arguments = ["solve", TOWNS, "--plot", "tree.html", "--metadata", "counties.csv", "--color-by", "county"]
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
    assert "1 of 3 rows match no vertex" in done.stderr
    assert "6 of 8 vertices have no row" in done.stderr
    assert reader.open().legend() == [("Wye", 2), ("no value", 6)]
    assert {"Alder", "Hazel", "12", "2"} <= set(reader.drawing().texts)


def test_the_policy_allows_no_network_and_no_other_script(zoo):
    policy = zoo.tab.locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
    rules = dict(rule.split(maxsplit=1) for rule in policy.split("; "))
    assert rules["default-src"] == rules["form-action"] == rules["base-uri"] == "'none'"
    assert all(allowed in ("'none'", "data:") or allowed.startswith("'sha256-") for allowed in rules.values())
    zoo.tab.evaluate("document.body.append(Object.assign(document.createElement('script'), {text: 'ran = true'}))")
    assert zoo.tab.evaluate("window.ran") is None
    assert "Content Security Policy" in zoo.faults.pop()


def test_lengths_follow_weights_and_a_dots_area_is_its_count(zoo):
    drawing = zoo.drawing()
    large, *small = (radius for *_, radius in drawing.dots())
    assert [(large / radius) ** 2 for radius in small] == pytest.approx([3, 3, 3], rel=0.01)
    # Edges are drawn in the order of their weights.
    light, middling, heavy = (math.dist(line[:2], line[2:]) for line in drawing.numbers("line", "x1", "y1", "x2", "y2"))
    assert light < middling < heavy < 10 * middling
    assert {"ant +2", "3", "34", "9,903"} <= set(drawing.texts)


def test_points_are_drawn_in_place(reader):
    points = np.array([[0, 0], [0, 10], [3, 10], [20, 1.0]])
    streammst.solve(points, metric="euclidean", plot="tree.html")
    places = np.array(reader.open().drawing().dots())[:, :2]
    assert (places - places[0]) / (places[3, 0] - places[0, 0]) * [20, -20] == pytest.approx(points, abs=0.01)


def test_the_legend_counts_and_picks_out(zoo):
    assert zoo.legend() == [("land", 3), ("air", 1), ("water", 1), ("no value", 1)]
    land, air, water, nothing = zoo.swatches()
    assert zoo.drawing().fills("path") == [land, air]
    assert sorted(zoo.drawing().fills()) == sorted(["none", land, water, nothing])

    zoo.tab.get_by_role("button", name="air").click()
    drawing = zoo.drawing()
    assert {land, air, water} & set(drawing.fills() + drawing.fills("path")) == {air}
    zoo.tab.get_by_role("button", name="air").click()
    assert water in zoo.drawing().fills()


@pytest.mark.parametrize(
    "column, legend",
    [
        ("legs", [("0", 1), ("4", 2), ("6", 2), ("no value", 1)]),
        ("seen", [("2019-07-04", 1), ("2020-12-24", 1), ("2021-03-01", 2), ("no value", 2)]),
    ],
)
def test_numbers_and_dates_get_a_ramp(zoo, column, legend):
    zoo.tab.get_by_label("Color by").select_option(column)
    assert zoo.legend() == legend
    assert zoo.swatches() == [*palette.ramp(3), palette.NO_VALUE]


def test_a_search_goes_to_a_vertex_and_describes_it(zoo):
    zoo.cut_at(100)
    zoo.search("O")
    assert zoo.text("#details h2") == "dog"
    assert zoo.facts() == {"Cluster": "0", "habitat": "land", "legs": "4", "seen": "–"}
    assert zoo.entries("#details ul") == [("Émeu", "3"), ("cat", "34"), ("eel", "9,903")]
    zoo.search("ee")  # The label that begins so comes before the one that ends so.
    assert (zoo.text("#details h2"), zoo.facts()["Cluster"]) == ("eel", "1")
    card, canvas = (zoo.tab.locator(name).bounding_box() for name in ("#details", "#tree"))
    ring = zoo.drawing().dots()[-1]
    assert ring[:2] == pytest.approx(((card["x"] + card["width"] + canvas["width"]) / 2, canvas["height"] / 2), abs=1)
    zoo.search("emeu")
    assert zoo.text("#details h2") == "Émeu"
    zoo.search("yak")
    assert zoo.text("#match-count") == "0 matches."


def test_clicks_pick_vertices_and_the_background_drops_them(zoo):
    canvas = zoo.tab.locator("#tree")
    x, y, _ = zoo.drawing().dots()[0]
    canvas.click(position={"x": x, "y": y})
    assert zoo.text("#details h2") == "ant"
    assert "2 others at distance zero" in zoo.text("#details")
    assert zoo.entries("#details ul") == [("bee", "0"), ("bee", ""), ("cat", "")]
    zoo.tab.locator("#details").get_by_role("button", name="bee").first.click()
    assert zoo.facts()["habitat"] == "air"
    canvas.click(position={"x": 600, "y": 5})
    assert zoo.tab.locator("#details").is_hidden()


@pytest.mark.parametrize("maximum", [False, True])
def test_two_picks_show_their_path_and_its_widest_link(reader, maximum):
    edges = [(f"v{a}", f"v{b}", weight) for a, b, weight in oracle.random_edges(5, 40, 120, 999) if a != b]
    tree = networkx.Graph()
    tree.add_weighted_edges_from(oracle.forest(edges, maximum))
    streammst.solve([*edges, ("x", "y", 1)], maximum=maximum, plot="tree.html")
    reader.open().search("v0")
    for start, end in itertools.pairwise(["v0", "v17", "v3", "v29"]):
        reader.search(end)
        path = networkx.shortest_path(tree, start, end)
        weights = [tree.edges[link]["weight"] for link in itertools.pairwise(path)]
        assert reader.entries("#details ol")[:8] == list(zip(path, ["", *map(str, weights)], strict=True))[:8]
        assert reader.text("#details strong") == str(min(weights) if maximum else max(weights))
    reader.tab.get_by_role("button", name="Zoom to the path").click()
    reader.search("x")
    assert "different components" in reader.text("#details")


def test_the_view_moves_by_mouse_and_by_keyboard(zoo):
    def places():
        return np.array(zoo.drawing().dots())[:, :2]

    first = places()
    zoo.tab.mouse.move(500, 300)
    zoo.tab.mouse.down()
    zoo.tab.mouse.move(530, 280, steps=2)
    zoo.tab.mouse.up()
    zoo.tab.keyboard.press("ArrowRight")
    assert places() - first == pytest.approx(np.tile([30 - 80, -20], (4, 1)), abs=0.02)
    zoo.tab.keyboard.press("0")
    zoo.tab.keyboard.press("-")
    assert np.ptp(places(), axis=0) == pytest.approx(np.ptp(first, axis=0) / 1.5, abs=0.02)
    zoo.tab.mouse.wheel(0, 200)
    zoo.tab.wait_for_timeout(100)  # Playwright does not wait for a wheel.
    assert np.ptp(places(), axis=0)[0] < np.ptp(first, axis=0)[0] / 2
    zoo.tab.keyboard.press("Enter")
    assert zoo.tab.locator("#details").is_visible()
    zoo.tab.keyboard.press("Escape")
    assert zoo.tab.locator("#details").is_hidden()


def test_every_control_is_reached_by_the_tab_key(zoo):
    reached = []
    for _ in range(16):
        zoo.tab.keyboard.press("Tab")
        reached.append(zoo.tab.evaluate("document.activeElement.id || document.activeElement.className"))
    controls = {"save-svg", "save-png", "save-csv", "search", "tree", "threshold", "slider", "colour-by", "entry"}
    assert controls <= set(reached)


def test_a_narrow_window_holds_everything(zoo):
    zoo.tab.set_viewport_size({"width": 320, "height": 640})
    zoo.search("dog")
    assert zoo.tab.evaluate("document.documentElement.scrollWidth") == 320
    boxes = [zoo.tab.locator(name).bounding_box() for name in ("#search", "#tree", "#details", "#slider", "#legend")]
    assert all(above["y"] + above["height"] <= below["y"] for above, below in itertools.pairwise(boxes))
    assert min(box["width"] for box in boxes) > 240
    zoo.slider().click()
    tree, slider = (zoo.tab.locator(name).bounding_box() for name in ("#tree", "#slider"))
    assert 0 <= tree["y"] < tree["y"] + tree["height"] <= slider["y"] < 640


def test_names_come_as_there_is_room_and_never_overlap(reader):
    edges = [(f"sample-{a}", f"sample-{b}", weight) for a, b, weight in oracle.random_edges(2, 3000, 9000) if a != b]
    streammst.solve(edges, plot="tree.html")
    assert not reader.open().drawing().shapes("text")
    reader.search("sample-77")
    Path("view.svg").write_bytes(reader.saved("SVG"))
    reader.open("view.svg")
    script = "[...document.querySelectorAll('text[text-anchor=middle]')].map(text => text.getBBox())"
    boxes = reader.tab.evaluate(script + ".map(box => [box.x, box.y + 4, box.x + box.width, box.y + box.height - 4])")
    assert len(boxes) > 30
    for a, b in itertools.combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_the_screen_and_the_png_show_the_colours(zoo):
    colours = {tuple(bytes.fromhex(colour[1:])) for colour in zoo.swatches()}
    for content in (zoo.tab.locator("#tree").screenshot(), zoo.saved("PNG")):
        image = Image.open(io.BytesIO(content)).convert("RGB")
        assert colours <= {colour for count, colour in image.getcolors(2**24) if count > 50}


def test_users_text_stays_text(reader):
    title = "<b onmouseover=alert(3)>host</b></script>"
    graph = Path("<img src=x onerror=alert(4)>.csv")
    with graph.open("w", newline="") as file:
        csv.writer(file).writerows(
            [("source", "target", "weight"), *((*ends, 2) for ends in itertools.pairwise(MARKUP))]
        )
    cells = MARKUP[1:] + MARKUP[:1]
    streammst.solve(graph, plot="tree.html", metadata={"id": MARKUP, title: cells}, color_by=title)
    reader.open()
    assert reader.tab.title() == reader.text("h1") == graph.name
    assert reader.tab.locator("option").all_text_contents() == ["Cluster", title]
    assert sorted(reader.legend()) == sorted(Counter(cells).items())
    for label, cell in zip(MARKUP, cells, strict=True):
        reader.search(label.partition("\n")[0])
        assert (reader.text("#details h2"), reader.facts()[title]) == (label, cell)
    assert reader.tab.locator("img, svg, b").count() == 0
    assert reader.tab.locator("script").count() == 2

    reader.tab.get_by_role("button", name="Fit").click()
    drawing = reader.drawing()
    assert {node.tag.removeprefix(SVG) for node in drawing.root.iter()} <= SHAPES
    assert {"<!--<script>", "two\\u000alines\u2028\\u0001."} <= set(drawing.texts)
    assert {row[0] for row in reader.table()[1:]} == {*MARKUP, "'=1+1"} - {"=1+1"}
    reader.tab.get_by_label("spreadsheet").uncheck()
    assert {row[0] for row in reader.table()[1:]} == set(MARKUP)


def test_a_notebook_shows_the_page_in_a_frame(reader):
    forest = streammst.solve([*EDGES, (MARKUP[0], MARKUP[2], 1)])
    clustering = pickle.loads(pickle.dumps(streammst.cluster(forest, threshold=5)))
    habitats = dict.fromkeys(forest.labels().tolist(), "land")
    outputs = [forest, clustering, streammst.show(clustering, metadata=habitats)]
    Path("notebook.html").write_text("<meta charset=utf-8>" + "".join(output._repr_html_() for output in outputs))
    frames = reader.open("notebook.html").tab.frames[1:]
    assert [frame.text_content("#count") for frame in frames] == ["2 clusters", "4 clusters", "4 clusters"]
    assert frames[1].text_content("#command") == "streammst.cluster(forest, threshold=5)"
    assert frames[2].text_content("#legend") == "land 8"
    with reader.tab.expect_download():
        frames[0].click("#save-csv")


def test_a_notebook_falls_back_on_the_plain_description(monkeypatch):
    forest = streammst.solve(EDGES)
    with monkeypatch.context() as patch:
        patch.setattr("streammst.api.showing.MOST_DOTS_ON_A_PAGE", 5)
        assert forest._repr_html_() is None
    forest.close()
    assert forest._repr_html_() is None
    with pytest.raises(streammst.UsageError, match="not a list"):
        streammst.show(EDGES)


def test_a_still_picture_has_the_pages_places_and_colours(reader):
    edges = [edge for edge in oracle.random_edges(3, 150, 400) if edge[0] != edge[1]]
    streammst.cluster(edges, threshold=160, plot="tree.html")
    places, colours = dots_of(figure_of(streammst.cluster, edges, threshold=160))
    drawing = reader.open().drawing()
    assert drawing.fills() == colours
    assert set(colours) > set(palette.CATEGORIES)
    ours = np.array(drawing.dots())[:, :2]
    scaled = [(own - own.min(0)) / np.ptp(own[:, 0]) for own in (ours, places * [1, -1])]
    assert scaled[0] == pytest.approx(scaled[1], abs=1e-4)


def test_columns_that_do_not_fit_are_left_out_with_a_warning(reader, monkeypatch):
    monkeypatch.setattr("streammst.analysis.pictures.page.columns._MOST_BYTES_OF_COLUMNS", 1000)
    table = {"id": ["a", "b"]} | {f"c{i}": ["x", "y"] for i in range(9)}
    with pytest.warns(streammst.StreamMSTWarning, match="no room for 6 columns.*'c2'"):
        streammst.solve([("a", "b", 1)], plot="tree.html", metadata=table, color_by="c7")
    assert reader.open().tab.locator("option").all_text_contents() == ["Cluster", "c0", "c1", "c7"]


@pytest.mark.parametrize(
    "flags, status, message",
    [
        ("--metadata zoo.csv", 2, "add --plot"),
        ("--plot t.html --color-by legs", 2, "add --metadata"),
        ("--plot t.html --metadata-label sample", 2, "add --metadata"),
        ("--plot t.html --color-by cluster", 2, "needs clusters"),
        ("--plot t.html --metadata zoo.csv --color-by wings", 2, "'habitat', 'legs'"),
        ("--plot t.html --metadata absent.csv", 3, "absent.csv does not exist"),
        ("--plot t.html --metadata zoo.csv -o zoo.csv --force", 2, "also an input"),
    ],
)
def test_options_that_cannot_work_are_refused_before_anything_is_written(flags, status, message):
    saved(METADATA, "zoo.csv")
    assert message in run("solve", TOWNS, "-o", "tree.csv", *flags.split(), status=status).stderr
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("zoo.csv", METADATA)]
