"""The names that people in many fields give to columns."""


def _words(text: str) -> list[str]:
    return text.split()


def _pairs(text: str) -> list[tuple[str, ...]]:
    return [tuple(pair.split("/")) for pair in text.split()]


# These names say "the ends of an edge" to anyone.
PLAIN_ENDS = _pairs("""
    source/target from/to u/v src/dst src/dest origin/destination node1/node2 start/end i/j tail/head parent/child
    node_a/node_b vertex1/vertex2 source_id/target_id from_id/to_id id1/id2 from_node/to_node orig/dest
""")
# A pattern and an entity make a pair of names, such as from_bus and to_bus.
END_PATTERNS = _pairs("""
    from_{}/to_{} {}_from/{}_to {}1/{}2 {}_1/{}_2 {}_a/{}_b source_{}/target_{} start_{}/end_{} {}_l/{}_r {}_i/{}_j
    origin_{}/destination_{} src_{}/dst_{} from_{}_id/to_{}_id left_{}/right_{} {}_x/{}_y first_{}/second_{} {}0/{}1
""")
ENTITIES = _words("""
    bus stop station gene protein user account airport city sample isolate record doc word item author host router
    junction manhole tract county cell neuron atom residue species team player patient site port drug page product
""")
# These are ends only because the two columns draw on the same things.
ROLE_ENDS = _pairs("""
    sender/receiver sender/recipient caller/callee follower/followee predator/prey employee/manager citing/cited
    exporter/importer lender/borrower buyer/seller winner/loser home/away bait/prey query/subject query/reference
    pre/post upstream/downstream donor/acceptor ego/alter infector/infectee payer/payee mentor/student
    package/dependency inlet/outlet supplier/customer reporter/partner von/nach origen/destino depart/arrivee
""")
# Two further columns that also draw on one set of values.
RIVAL_PAIRS = _pairs("owner/operator created_by/updated_by planned_crew/actual_crew maker/installer seller/insurer")

# The usual words for what an edge costs.
PLAIN_WEIGHTS = _words("distance cost length dist distance_km length_m total_cost edge_length snp_distance")
# These are clearly measurements, in the words of one field.
FIELD_WEIGHTS = _words("""
    travel_time duration minutes km miles latency_ms rtt impedance resistance price fare toll min_transfer_time snps
    mismatches rmsd divergence dissimilarity delay loss_db energy effort penalty seconds metres value amount
    allele_differences walk_mins head_loss reactance freight_usd entfernung distancia edit_ops
""")
SIMILARITIES = _words("""
    score similarity correlation ani kinship match_probability combined_score jaccard strength confidence identity
    affinity bitscore count passengers n_shared overlap capacity bandwidth flow volume
""")
QUALIFIERS = _words("avg_{} mean_{} est_{} {}_2019 median_{} {}_adj observed_{} net_{} {}_raw")
LESSER_MEASURES = _words("lanes speed_limit diameter slope voltage temperature n_samples elevation_gain rating")

CODES = _words("""
    type type_code route_type transfer_type category class status mode road_class zone_id region_code line_id
    agency_id layer group flag level_id fips zip mtfcc direction_id batch version kind carrier_code
""")
YEARS = _words("year built year_opened survey_year yr season")
ROW_IDS = _words("id edge_id link_id row index fid objectid no key record_id osmid seq")
TIMES = _words("timestamp created_at date updated observed_on")
NOTES = _words("notes comment description remarks name title")
CATEGORIES = _words("type relation interaction highway material evidence colour department country")
FLAGS = _words("oneway directed active verified is_bridge")
COORDINATES = _pairs("lat/lon latitude/longitude from_lat/from_lon/to_lat/to_lon x1/y1/x2/y2 lat1/lng1/lat2/lng2")

ITEM_NAMES = _words("id name sample sample_id label item site station cell_id barcode specimen city doc_id key")
CLASSES = _words("cluster class group category batch cluster_id")
SERIES = _words("PC{} dim_{} V{} x{} f{} feature_{} emb_{} UMAP_{} tsne{} band{} {}")
AXES = _pairs("x/y x/y/z easting/northing x_coord/y_coord pos_x/pos_y/pos_z ra/dec")
GLOBE = _pairs("lat/lon latitude/longitude lat/lng lat/long stop_lat/stop_lon decimalLatitude/decimalLongitude")
MEASUREMENTS = _words("""
    sepal_length petal_width height mass ph alcohol density income rainfall glucose bmi wing_mm salinity hardness
    nitrate pressure humidity radius texture acidity turbidity yield depth age weight length
""")
VECTORS = _words("embedding vector features emb values text_embedding")

SAMPLE_NAMES = ["FILE", "sample", "Sample ID", "Name", "#Name", "id", "isolate", "strain", "sample_id", "Genome"]
LOCI = _words("lmo{:04} SALM_{} STMMW_{:05} locus_{} INNUENDO_wgMLST-{:08}.fasta CAMP{:04} NEIS{:04} b{:04} L{} hc.{}")
GENES = _words("abcZ adk aroE fumC gdh pdhC pgm gyrB icd mdh purA recA arcC glpF gmk pta tpi yqiL dnaN hisD thrA")

PLACES = _words("""
    Oslo Lima Cairo Perth Quito Hanoi Accra Dover Turin Porto Basel Cork Graz Lyon Malmo Nara Pune Riga Split Tartu
    Utica Vigo Waco York Zadar Bath Nice Reading Mobile Derby Essen Fargo Ghent Hull Izmir Jena Kobe Leeds Minsk Omsk
""")
ACCENTED_PLACES = _words("Zürich Málaga Besançon Århus Tromsø Köln Évora Umeå Nîmes Cádiz Jyväskylä Bogotá")
OTHER_SCRIPTS = _words("東京 大阪 Київ Αθήνα 서울 Łódź Plzeň القاهرة दिल्ली Huế")
COUNTRY_CODES = _words("NA NO IN TO IT IS ID US GB DE FR ES BR CN JP ZA KE PE CL NZ SE FI DK PL AT BE")
