"""Profiles and alignments: missing calls, call rates, and the kernel that counts differences."""

import gzip
import random
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import oracle
import streammst
from helpers import SHARED, cramped, needs_shared, run, run_json, saved
from oracle import edges_of
from streammst import InputError, StreamMSTWarning, UsageError
from streammst.solvers.dense import _variants, tiles, variants

pytestmark = pytest.mark.filterwarnings("ignore:.*called far less", "ignore:.*sets every sample aside")


def pairs_by_definition(rows, names, missing="ignore", min_call_rate=0, min_locus_rate=0):
    """0 is no call."""
    loci = [k for k in range(len(rows[0])) if sum(row[k] != 0 for row in rows) / len(rows) >= min_locus_rate]
    kept = [
        (name, [row[k] for k in loci])
        for name, row in zip(names, rows, strict=True)
        if sum(row[k] != 0 for k in loci) / len(loci) >= min_call_rate
    ]
    pairs = []
    for i, (first, a) in enumerate(kept):
        for second, b in kept[:i]:
            shared = [(x, y) for x, y in zip(a, b, strict=True) if (x and y) or missing == "differ"]
            count = sum(x != y for x, y in shared)
            if shared:
                pairs.append((first, second, count * len(loci) / len(shared) if missing == "scale" else count))
    return pairs


def relatives(seed, count, loci, alleles=4, missing_share=0.1):
    rng = np.random.default_rng(seed)
    rows = np.ones((count, loci), np.int64)
    for i in range(1, count):
        rows[i] = rows[rng.integers(i)]
        changed = rng.integers(0, loci, rng.choice([0, 1, 3, loci]))
        rows[i, changed] = rng.integers(1, alleles + 1, len(changed))
    rows[rng.random(rows.shape) < rng.choice([0, missing_share, 0.9], (count, 1), p=[0.4, 0.5, 0.1])] = 0
    rows[:, 0] |= rows[:, 0].max() == 0
    return rows


def names_for(count, seed=0):
    return [f"s{number}" for number in random.Random(seed).sample(range(1000), count)]


def as_table(rows, names):
    return {"sample": names} | {f"locus{k}": column for k, column in enumerate(rows.T)}


def as_fasta(rows, names, width=None, line_end="\n", seed=0):
    rng = random.Random(seed)
    spellings = ["N-?nRY", "Aa", "Cc", "Gg", "TtUu"]
    lines = []
    for name, row in zip(names, rows.tolist(), strict=True):
        text = "".join(rng.choice(spellings[code]) for code in row)
        step = width or len(text)
        lines += [f">{name} from ward {rng.randrange(9)}", *(text[i : i + step] for i in range(0, len(text), step))]
    return line_end.join(lines) + rng.choice(["", line_end, 2 * line_end])


@pytest.mark.parametrize("missing", ["ignore", "scale", "differ"])
@given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([1, 2, 9, 70]),
    loci=st.sampled_from([1, 4, 50]),
    step=st.sampled_from([1, 300, 10**5, 10**11]),
    min_call_rate=st.sampled_from([0, 0, 0.5, 0.95]),
    min_locus_rate=st.sampled_from([0, 0, 0.8]),
    maximum=st.booleans(),
    method=st.sampled_from(["auto", "auto", "prim"]),
)
def test_profiles_edge_for_edge(missing, seed, count, loci, step, min_call_rate, min_locus_rate, maximum, method):
    rows = relatives(seed, count, loci) * step
    names = names_for(count, seed)
    rules = {"missing": missing, "min_call_rate": min_call_rate, "min_locus_rate": min_locus_rate}
    options = {"metric": "alleles", "maximum": maximum, **rules}
    if (rows != 0).mean(0).max() < min_locus_rate:
        with pytest.raises(InputError, match="leaves no locus"):
            streammst.solve(as_table(rows, names), **options)
        return
    pairs = pairs_by_definition(rows.tolist(), names, **rules)
    with pytest.MonkeyPatch.context() as patch, cramped(2**20, 64) if seed % 2 else nullcontext():
        patch.setattr(tiles, "_SEED_SIDE", 8)
        patch.setattr(_variants, "BLOCK_BYTES", 2**12)  # so that the loci take several windows
        forest = streammst.solve(as_table(rows, names), method=method, **options)
    assert edges_of(forest) == oracle.forest(pairs, maximum)
    assert (forest.vertices, forest.edges) == (count, len(pairs))
    assert forest.summary()["missing_pairs"] == count * (count - 1) // 2 - len(pairs)
    assert streammst.verify(as_table(rows, names), forest, **options)


@pytest.mark.parametrize("widening_row", [0, 170])
def test_many_samples_with_equal_ones_and_a_wide_allele(widening_row, monkeypatch):
    """Only some samples vote on the consensus, and a late wide allele leaves cells of two types in scratch."""
    monkeypatch.setattr(variants, "_MOST_VOTERS", 3)
    rows = relatives(5, 200, 40, missing_share=0.05)
    rows[widening_row, 7] = 70_000
    rows[100:130:3] = rows[20:30]
    names = names_for(200)
    with cramped(2**20, 64):
        forest = streammst.solve(as_table(rows, names), metric="alleles", min_call_rate=0.6)
    assert edges_of(forest) == oracle.forest(pairs_by_definition(rows.tolist(), names, min_call_rate=0.6))
    assert forest.summary()["distinct_points"] < 200


@pytest.mark.parametrize("step", [1, 300, 10**5, 10**11])
def test_the_vector_kernel_and_its_portable_twin_count_alike(step, monkeypatch):
    """With more departures than a byte can count, and more samples than one block has lanes."""
    rows = relatives(step, 150, 900) * step
    names = names_for(150)
    is_shared = (rows[:, None] != 0) & (rows != 0)
    counts = ((rows[:, None] != rows) & is_shared).sum(2)
    pairs = [(names[i], names[j], int(counts[i, j])) for i in range(150) for j in range(i) if is_shared[i, j].any()]
    for is_portable in (False, True):
        monkeypatch.setattr(variants, "PORTABLE", is_portable)
        assert edges_of(streammst.solve(as_table(rows, names), metric="alleles")) == oracle.forest(pairs)


@given(
    seed=st.integers(0, 10**6),
    count=st.integers(1, 30),
    sites=st.sampled_from([1, 60, 700]),
    width=st.sampled_from([None, 60, 7]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_an_alignment_needs_no_flags(seed, count, sites, width, line_end):
    rows = relatives(seed, count, sites)
    names = names_for(count, seed)
    text = as_fasta(rows, names, width, line_end, seed).encode()
    with cramped(2**20, 16) if seed % 2 else nullcontext():
        forest = streammst.solve(saved(gzip.compress(text) if seed % 3 else text, "alignment"))
    assert (forest.metric, sorted(forest.labels())) == ("snps", sorted(names))
    assert edges_of(forest) == oracle.forest(pairs_by_definition(rows.tolist(), names))


def test_an_alignment_in_several_files_or_from_a_pipe():
    rows = relatives(1, 20, 90, missing_share=0)
    names = names_for(20)
    total = sum(weight for *_, weight in oracle.forest(pairs_by_definition(rows.tolist(), names)))
    parts = [saved(as_fasta(rows[:7], names[:7]), "a.fa"), saved(as_fasta(rows[7:], names[7:]), "b.fa")]
    assert run_json("solve", *parts)["total_weight"] == total
    assert run_json("solve", "-", input=as_fasta(rows, names))["total_weight"] == total


def test_whole_genomes_on_one_line_each_fit_a_small_cap():
    rng = np.random.default_rng(0)
    genome = rng.choice(list(b"ACGT"), 2_500_000).astype(np.uint8)
    with open("genomes.fa", "wb") as out:
        for i in range(40):
            genome[[2 * i, -1 - 2 * i]] = [
                ord("A") if base != ord("A") else ord("C") for base in genome[[2 * i, -1 - 2 * i]]
            ]
            out.write(b">g%d\n%s\n" % (i, genome.tobytes()))
    cap = run_json("plan", "genomes.fa")["smallest_cap_bytes"]
    assert cap < 256 * 2**20
    assert run_json("solve", "genomes.fa", "--memory", cap)["total_weight"] == 2 * 39


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (">a\nACGT\n>b\nACG\n>c\nACGT\n", "line 3: 'b' has 3 sites, and the first record has 4; align"),
        (">a\nACGT\n>b\nAC\nGTA", "line 3: 'b' has 5 sites"),
        (">a\nACGT\n>b\n", "line 3: 'b' has 0 sites"),
        (">a\nACGT\n>\nACGT\n", "line 3: the header has no name"),
        (">a x\nACGT\n>a y\nACGT\n", "both named 'a'"),
        (">a\nACGT\n>b\nMKLV\n", "line 4: 'L' is no nucleotide.*--metric hamming"),
        (">a\nACGT\n>b\nAC1T\n", "line 4: '1' belongs in no sequence"),
        (b">a\nACGT\n>b\xe9\nACGT\n", "line 3: the name is not UTF-8"),
    ],
)
def test_a_bad_alignment_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        streammst.solve(saved(text))


def test_hamming_counts_every_letter_and_gap():
    assert streammst.solve(saved(">a\nMKLV-\n>b\nmKIVA\n"), metric="hamming").total_weight == 2


def test_labels_may_begin_like_a_header():
    assert edges_of(streammst.solve(saved(">a,b,2\nb,c,3\n"))) == [(">a", "b", 2), ("b", "c", 3)]


def outbreak_with_a_bridge():
    """Two clusters, 40 loci apart, and one sample that is called only where they agree."""
    rows = np.ones((9, 50), np.int64)
    rows[4:8, :40] = 2
    rows[8, :40] = 0
    return as_table(rows, [*"abcdefgh", "bridge"])


def test_a_poorly_called_sample_is_named_with_the_edges_that_rest_on_it():
    with pytest.warns(StreamMSTWarning, match=r"1 sample is called far less.*'bridge' \(20%\)\. 5 tree edges rest"):
        clusters = streammst.cluster(outbreak_with_a_bridge(), metric="alleles", threshold=0)
    assert clusters.clusters == 1
    summary = clusters.summary()
    assert summary["call_rates"] == {"lowest": 0.2, "median": 1, "highest": 1}
    assert (summary["poorly_called_samples"], summary["poorly_called_edges"]) == (1, 5)


def test_the_command_sets_it_aside():
    table = outbreak_with_a_bridge()
    saved("\n".join("\t".join(map(str, row)) for row in [table, *zip(*table.values(), strict=True)]), "p.tsv")
    done = run("cluster", "p.tsv", "--metric", "alleles", "--threshold", 0, "--min-call-rate", 0.95, "-o", "c.csv")
    assert "call rates from 20.0% to 100.0%, median 100.0%; 1 sample set aside" in done.stdout
    assert not done.stderr
    assert Path("c.csv").read_text().split()[1:] == ["a,0", "b,0", "bridge,1", "c,0", "d,0", "e,2", "f,2", "g,2", "h,2"]


def test_a_table_that_is_mostly_empty_by_nature_gets_no_warning():
    rng = np.random.default_rng(0)
    rows = rng.integers(1, 9, (200, 400)) * (rng.random((200, 400)) < rng.uniform(0.2, 0.3, (200, 1)))
    assert not streammst.solve(as_table(rows, names_for(200)), metric="alleles").summary()["warnings"]


@needs_shared
@pytest.mark.parametrize("name", ["Grapetree_Agona.profile", "cgmlst-dists-100.tab"])
def test_well_called_public_tables_get_no_warning(name):
    summary = streammst.solve(SHARED / "dense" / name, metric="alleles").summary()
    assert summary["poorly_called_samples"] == 0, summary["call_rates"]


@pytest.mark.parametrize("option", [{"missing": "ignore"}, {"min_call_rate": 0.9}, {"min_locus_rate": 0.9}])
@pytest.mark.parametrize(("graph", "metric"), [([(0, 1, 2)], None), (np.eye(4), "euclidean"), (np.eye(4), "hamming")])
def test_the_options_are_refused_where_there_are_no_calls(graph, metric, option):
    with pytest.raises(UsageError, match="belongs to allele profiles and alignments"):
        streammst.solve(graph, metric=metric, **option)


def test_a_percentage_is_no_rate():
    with pytest.raises(UsageError, match="from 0 to 1"):
        streammst.solve(outbreak_with_a_bridge(), metric="alleles", min_call_rate=95)
