"""Containers that are known and not read. Each is refused by name, with a way to convert it."""

import re

from streammst.errors import InputError
from streammst.readers.streams.stream import Stream

_XML = rb"(?s)\s*(?=<[?!a-zA-Z]).*?"
# A tag alone is not enough, since labels may stand in angle brackets.
_OTHER_XML = (
    rb"(?i)\s*<(\?xml|!doctype|!--|html|table\b"
    rb"|[\w:]+\s+[\w:]+=[\"']"
    rb"|[\w:]+>\s*<[\w:]+(\s+[\w:]+=|>[^<]*</))"
)
_TO_MATRIX = "save the distances between its samples as a matrix"
_TO_TABLE = "save the table as CSV or Parquet"
_BINARY = {
    rb"(?s).{257}ustar": "a tar archive; unpack it, or pipe the edge file in with tar -xO",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "a 7-Zip or RAR archive; unpack it first",
    rb"\x04\x22\x4d\x18": "compressed with LZ4; pipe it in with lz4 -dc",
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password; save it as .xlsx without one, or as CSV",
    rb"FEA1\0": "Feather of version 1; save it again with a current Arrow",
    rb"SQLite format 3\0": "an SQLite database; pipe the table in with sqlite3 -csv -header FILE 'SELECT * FROM edges'",
    rb"(?s).{8}DUCK[^\n]\0": "a DuckDB database; save the table with COPY edges TO 'edges.parquet'",
    rb"\x80[\x02-\x05][\x95\]}(c)]": "a Python pickle, which is never loaded; load it in Python and pass the object",
    rb"RD[XAB][23]\n|[XB]\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n\d{6}\n": "R's RDS or RData; save it from R with write.csv",
    rb"MATLAB 5\.0 MAT-file": "a MATLAB file older than 7.3; save it with writematrix, or with save -v7.3",
    rb"Obj\x01": f"Avro; {_TO_TABLE}",
    rb"ORC[\x00-\x08\x0a\x11]\S*?\0": f"ORC; {_TO_TABLE}",
    rb"\$FL[23]@\(#\)|<stata_dta>": f"an SPSS or Stata data set; {_TO_TABLE}",
    rb"BAM\x01|CRAM[\x02-\x04]": "BAM or CRAM, which holds reads; make an alignment of consensus sequences, as FASTA",
    rb"BCF\x02": f"BCF; make an alignment of it as FASTA, or {_TO_MATRIX}",
    rb"\x6c\x1b\x01": "PLINK's .bed; make a matrix of it with plink --distance square",
    rb"\0\0\x27\x0a\0{20}": "a shapefile; save its features as a table, with ogr2ogr -f CSV",
    rb"\xe2\x9b\xbe gt": "graph-tool's own format; save the graph as GraphML",
    rb"%PDF-\d": "a PDF document; save its table as CSV",
}
_TEXT = {
    _XML + rb"<(\w+:)?kml\b": "KML; save its places as a table, with ogr2ogr -f CSV -lco GEOMETRY=AS_XY",
    _XML + rb"<gpx\b": "GPX; save its points as a table, with ogr2ogr -f CSV -lco GEOMETRY=AS_XY",
    _XML + rb"<osm\b": "OpenStreetMap's XML; build its graph with OSMnx, and save that as GraphML",
    _XML + rb"(?i:xgmml)": "XGMML; export the network from Cytoscape as GraphML or Cytoscape.js JSON",
    _XML + rb"<(\w+:)?(phyloxml|nexml)\b": f"a phylogenetic tree in XML; {_TO_MATRIX}",
    _OTHER_XML: "XML or HTML, and no GraphML or GEXF; export one of those, or an edge list",
    rb"(?i)\s*(node|edge)def>": "GDF; export GEXF or GraphML, or save the lines from 'edgedef>' on as CSV",
    rb"(?i)\s*\*(node|tie) (data|properties)": "NetDraw's VNA; export DL or Pajek",
    rb"\s*\(tlp\s": "Tulip's TLP; export GML or GEXF",
    rb"(#.*\n)*LEDA\.GRAPH": "LEDA's graph format; read it with networkx.read_leda, and pass the graph",
    rb">>(graph|sparse|digraph)6<<": "graph6 or sparse6; read it with NetworkX, and pass the graph",
    rb"\s*(\[&[RU]\]\s*)?(\([(\s]*('[^']*'|[^\s(),:;']+):[-\d.eE]+\s*[,)\[]|\((?=.*\()[^\n;]*\)[^\s(),;]*;\s*$)": (
        "a Newick tree; save its distances as a matrix, as R's cophenetic or DendroPy makes them"
    ),
    rb"@.*\r?\n[A-Za-z.]+\r?\n\+.*\r?\n|@.*\r?\n[ACGTN]{500}": (
        "FASTQ, which holds reads; give an alignment of the samples as FASTA, or the distances from mash dist"
    ),
    rb"##fileformat=VCF|#CHROM\tPOS\tID\tREF": f"VCF; make an alignment of it as FASTA, or {_TO_MATRIX}",
    rb"@(HD\tVN|SQ\tSN|RG\tID|PG\tID):": "SAM, which holds reads; make an alignment of consensus sequences, as FASTA",
    rb"H\tVN:Z:|S\t\S+\t([ACGTNacgtn]{20}|\*\t\w\w:)": "GFA; pipe its links in with awk '$1 == \"L\" {print $2, $4}'",
    rb"##gff-version": "GFF, which holds annotations; give an edge list, a matrix or an alignment",
    rb"CLUSTAL[ W].*alignment|# STOCKHOLM 1": "a Clustal or Stockholm alignment; save it as FASTA",
    rb"LOCUS {7}\S+ +\d+ (bp|aa)": "a GenBank record; align the sequences, and save them as FASTA",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself",
    rb"[^\0]*\0": "not text (it holds a NUL byte), nor a binary format that streammst reads; a store would be damaged",
}


def refuse_foreign_binary(stream: Stream) -> None:
    """Call this before the stream is decoded, since many zero bytes pass for UTF-16."""
    _refuse(stream, _BINARY)


def refuse_foreign_text(stream: Stream) -> None:
    _refuse(stream, _TEXT)


def no_table(name: str, what: str) -> InputError:
    return InputError(f"{name} is {what}, and no table with a row for each vertex; {_TO_TABLE}")


def _refuse(stream: Stream, signatures: dict[bytes, str]) -> None:
    head = stream.peek(1024)
    for signature, what in signatures.items():
        if re.match(signature, head):
            raise InputError(f"{stream.name} is {what}")
