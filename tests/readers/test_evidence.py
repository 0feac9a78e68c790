"""Readings that compete: columns that only look like ends or weights, and what must then be asked."""

import random
import warnings

import networkx
import pandas
import pytest

import oracle
import streammst
from helpers import forest_of, run, saved, solved
from oracle import edges_of
from streammst import InputError, StreamMSTWarning

pytestmark = pytest.mark.filterwarnings("ignore::streammst.StreamMSTWarning")

PAIRS = [(3, 1), (1, 5), (5, 3), (2, 5), (4, 2), (6, 4), (3, 6), (1, 2), (6, 5), (7, 1), (8, 7), (2, 8)]
WEIGHTS = [41, 17, 66, 23, 90, 35, 58, 72, 84, 19, 47, 29]


def edges_between(source, target=None, weighted=True):
    def label(pattern, number):
        text = pattern.format(number)
        return int(text) if (source + (target or "")).replace("{}", "0").isdecimal() else text

    return [
        (label(source, u), label(target or source, v), weight if weighted else 1)
        for (u, v), weight in zip(PAIRS, WEIGHTS, strict=True)
    ]


def table(header, row, edges):
    """Besides the edge, a row may use a `code`, its number `i`, two firms `f` and `g`, and a `verb`."""
    rng = random.Random(0)
    firms = ["Acme", "Borg", "Crux", "Dyna", "Esso"]
    lines = [header] if header else []
    for i, (u, v, w) in enumerate(edges):
        f, g = rng.sample(firms, 2)
        lines.append(
            row.format(u=u, v=v, w=w, i=i, f=f, g=g, code=rng.randrange(4), verb=rng.choice(["feeds", "cuts"]))
        )
    return "\n".join(lines) + "\n"


NAMED = edges_between("S{}")
HITS = edges_between("orf{}", "ref{}")
HOPS = edges_between("S{}", weighted=False)
READ = {
    "a code beside a time": ("from_stop_id,to_stop_id,transfer_type,min_transfer_time", "{u},{v},{code},{w}", NAMED),
    "a layer": ("from,to,layer,travel_time", "{u},{v},{code},{w}", NAMED),
    "a code beside an unfamiliar measure": ("from,to,RoadClass,Entfernung", "{u},{v},{code},{w}", NAMED),
    "a qualified measure": ("from,to,toll_2019,quux", "{u},{v},{w},{w}0", NAMED),
    "ports as vertices": ("from_port,to_port,miles", "{u},{v},{w}", NAMED),
    "ports of vertices": ("src_port,dst_port,src_ip,dst_ip,rtt", "{i},{w},{u},{v},{w}", NAMED),
    "only a code": ("source,target,relation", "{u},{v},{code}", HOPS),
    "only a year and a place": ("source,target,year,lat,lon", "{u},{v},199{code},4{i}.5,{w}.5", HOPS),
    "only a timestamp": ("source,target,timestamp", "{u},{v},16000000{w}", HOPS),
    "ids like years": ("u,v,weight,owner,operator", "{u},{v},{w},{f},{g}", edges_between("190{}")),
    "plain names after a rival": ("owner,operator,src,dst,km", "{f},{g},{u},{v},{w}", edges_between("1{}", "2{}")),
    "the towns of the ends": ("buyer,seller,town1,town2,cost", "{u},{v},Ely,Ely,{w}", NAMED),
    "a verb": ("", "{u}\t{verb}\t{v}", edges_between("10{}", weighted=False)),
    "a verb and a weight": ("", "{u} {verb} {v} {w}", edges_between("10{}")),
    "automatic names and text": ("V1\tV2\tshade", "{u}\t{v}\t{verb}", edges_between("V{}T3", weighted=False)),
    "R's names for a matrix": ("X1,X2,kind", "{u},{v},{verb}", edges_between("{}", weighted=False)),
    "pandas' numbers above text": ("0,1", "{u},{v}", HOPS),
    "pandas' numbers, padded by Excel": ("0,1,2,,", "{u},{v},{w},,", NAMED),
    "ends after many columns": (
        ",".join(f"tag_{i}" for i in range(10, 900)) + ",id_x,id_y,weight",
        "{f},{g}," * 445 + "{u},{v},{w}",
        NAMED,
    ),
    "no names and text": ("", "{u},{v},{verb}", HOPS),
    "Cytoscape": ("SUID,interaction,name,weight", "30{i},binds to,{u} (binds to) {v},{w}", NAMED),
    "Cytoscape with numbers": ('"shared name","weight"', '"{u} (pp) {v}","{w}"', edges_between("{}")),
}


@pytest.mark.parametrize(("header", "row", "edges"), READ.values(), ids=READ)
def test_what_needs_no_flags(header, row, edges):
    assert forest_of(table(header, row, edges)) == oracle.forest(edges)


@pytest.mark.parametrize(
    ("header", "row", "weight"),
    [
        ("", "{u}\t{v}\t0.{w}\t1{w}\t{i}\t{code}\t{code}\t1{w}\t{code}\t1{w}\t6.5E-65\t{w}", "bitscore"),
        ("", "{u}\t{v}\t0.{w}\t1{w}\t{i}\t{code}\t{code}\t1{w}\t{code}\t1{w}\t6.5E-65\t{w}\t{f}\t{g}", "bitscore"),
        ("", "{u}\t{v}\t{code}\t1{w}\t{code}\t1{i}\t8.3E-16\t{w}", 8),
        ("", "{u}\t{v}\t0.{w}\t{code}\t1{w}\t{code}\t1{i}\t{w}", 8),
        ("", "{u}\t1{w}\t{v}\t1{i}\t8.3E-16\t{w}", 6),
        ("query\ttarget\tqstart\tqend\ttstart\ttend\tbits", "{u}\t{v}\t{code}\t1{w}\t{code}\t1{i}\t{w}", None),
    ],
)
def test_hits_whose_queries_and_targets_never_meet(header, row, weight):
    assert forest_of(table(header, row, HITS), weight=weight, maximum=True) == oracle.forest(HITS, maximum=True)


@pytest.mark.parametrize(
    ("header", "row", "edges", "message"),
    [
        ("from,to,quux", "{u},{v},{code}", NAMED, "(?s)--weight quux.*--weight none"),
        ("from,to,quux", "{u},{v},{w}00", [(u, v, w % 9) for u, v, w in NAMED], "(?s)--weight quux.*--weight none"),
        ("zone,quux,von,nach,km", "{code},{i},{u},{v},{w}", edges_between("{}"), "--source von --target nach"),
        ("ID1,ID2\nID1,Oslo", "{f}{i},{g}{i}", NAMED * 2, "could name the columns"),
        (
            "left_well,right_well,owner,operator",
            "{u},{v},{f},{g}",
            edges_between("2E{}", "2A{}") + edges_between("2E{}")[:6],
            "--source left_well",
        ),
        ("from,to,cost,minutes", "{u},{v},{w},{i}", NAMED, "(?s)--weight cost.*--weight minutes"),
        ("from,to,km,rating", "{u},{v},{i},{code}", NAMED * 3, "(?s)--weight km.*--weight rating"),
        ("from,to,km,rating", "{u},{v},{w},{i}", [(u, v, w % 3) for u, v, w in NAMED * 3], "--weight km"),
        ("", "{u} {v} {code} 0.{w}", NAMED, "(?s)--weight 3.*--weight 4"),
        ("", "{u} {v} 16000000{w}", NAMED, "(?s)--weight 3.*--weight none"),
        ("", "{u} {verb} {v}", edges_between("{}"), "(?s)--source 1 --target 3.*--source 1 --target 2"),
        ("owner,operator,pump1,pump2", "{f},{g},{u},{v}", HITS, "(?s)--source owner.*--source pump1"),
        ("port1,port2,maker,installer", "{u},{v},{f},{g}", NAMED, "(?s)--source maker.*--source port1"),
        ("from,to,length_raw,rating", "{u},{v},{w}.5,{i}.5", NAMED, "(?s)--weight rating.*--weight length_raw"),
        ("payer,flag0,payee,weight", "{u},{code},{v},{w}", edges_between("{}"), "--source payer --target payee"),
        ("from,to,quux", "{u},{v},{w}e-08 km", NAMED, "'quux'.*'41e-08 km'"),
        ("0 8 TOWNS ID", "{u} {v} {w}", edges_between("{}"), "(?s)longer than every row.*--header"),
        ("from,to,distance,lanes", "{u},{v},{w}.5 km,{w}", NAMED, "'distance'.*'41.5 km'"),
        ("from,to,quux", "{u},{v},${w}", NAMED, r"'quux'.*'\$41'"),
        ("", "{u}\t{v}\t{w}ms", NAMED, "'41ms'"),
    ],
)
def test_what_is_asked(header, row, edges, message):
    with pytest.raises(InputError, match=message):
        solved(table(header, row, edges))


def test_weights_in_several_units_are_refused():
    with pytest.raises(InputError, match="several units"):
        solved("from,to,length,unit\na,b,3,km\nb,c,900,m\na,c,2,km\n")


@pytest.mark.parametrize("nothing", ["NA", "None", "\\N"])
@pytest.mark.parametrize("repeats", [1, 100])
def test_lone_vertices_are_not_joined_through_a_missing_end(nothing, repeats):
    text = table("from,to", "{u},{v}", HOPS * repeats) + f"S20,{nothing}\nS21,{nothing}\n"
    with pytest.raises(InputError, match=f"line {len(HOPS) * repeats + 2}.*missing"):
        solved(text)
    assert nothing in solved(text, source="from", target="to").labels().tolist()


def test_joined_ends_may_hold_brackets():
    names = ["p53 (human) (pp) MDM2", "MDM2 (pd) ATM (x)", "ATM (x) (pp) CHK2", "CHK2 (pp) MDM2", "CHK2 (pd) BAX"]
    frame = pandas.DataFrame({"name": names, "weight": [1, 2, 3, 9, 4]})
    expected = [("p53 (human)", "MDM2", 1), ("MDM2", "ATM (x)", 2), ("ATM (x)", "CHK2", 3), ("CHK2", "BAX", 4)]
    assert edges_of(streammst.solve(frame)) == oracle.forest(expected)
    with pytest.raises(InputError, match="can't tell the two ends in 'BAX'"):
        solved(frame.to_csv(index=False) + "BAX,1\n")


def test_preview_says_why_each_column_is_left_out():
    path = saved(table("from,to,edge_type,km,owner", "{u},{v},{code},{w},{f}", NAMED))
    reasons = {column["name"]: column["reason"] for column in streammst.preview(path).columns if not column["role"]}
    assert reasons == {"edge_type": "its name says that it is a code", "owner": "it is no end, and holds no measure"}


def as_graphml(graph):
    networkx.write_graphml(graph, "g.graphml")
    return "g.graphml"


@pytest.mark.parametrize("form", [lambda graph: graph, as_graphml, networkx.to_pandas_edgelist])
@pytest.mark.parametrize(("name", "maximum", "count"), [("kinship", False, 1), ("ANI", True, 0), ("cost", False, 0)])
def test_a_similarity_that_is_minimised_is_warned_of_once(form, name, maximum, count):
    graph = networkx.Graph()
    graph.add_weighted_edges_from(NAMED, name)
    with warnings.catch_warnings(record=True, action="always", category=StreamMSTWarning) as caught:
        streammst.solve(form(graph), maximum=maximum, weight=name if form(graph) is graph else None)
    assert sum("--maximum" in str(warning.message) for warning in caught) == count


def test_only_solving_warns_of_a_similarity():
    path = saved(table("a,b,PI_HAT", "{u},{v},0.{w}", NAMED))
    assert run("solve", path).stderr.count("--maximum") == 1
    assert "--maximum" not in run("ingest", path, "-o", "g.h5").stderr
