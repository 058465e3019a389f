import gzip

import networkx as nx
import pandas as pd
import pytest

from wingfront import Graph, InputError, WingfrontWarning

EDGES = [("a", "b", 1.5), ("b", "c", 2.0)]
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="Weight" attr.type="string"><default>2</default></key>
<graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>
<edge source="a" target="b"><data key="w">1.5</data></edge>
<edge source="b" target="c"/>
</graph></graphml>"""


@pytest.mark.parametrize(
    "content",
    [
        "source,target,weight\na,b,1.5\nb,c,2\n",
        "Roads\n\nWeight;To;From;Note\n1,5;b;a;old\n2;c;b;\n",
        "a,b,1.5\nb,c,2\n",
        "# made by hand\na  b 1.5\nb c\t2\n",
        "a b {'weight': 1.5}\nb c {'weight': 2}\n",
        ",source,target,weight\n0,a,b,1.5\n1,b,c,2\n",
        GRAPHML,
        gzip.compress(GRAPHML.encode("utf-16")),
    ],
    ids=range(8),
)
def test_kinds_of_edge_file(write, content):
    assert Graph(edges=write(content)) == Graph(edges=EDGES)


def test_a_dataframe():
    assert Graph(edges=pd.DataFrame(EDGES, columns=["source", "target", "weight"])) == Graph(edges=EDGES)
    assert Graph(edges=pd.DataFrame(EDGES)) == Graph(edges=EDGES)


def test_graphml_keeps_direction_lone_nodes_and_centres(tmp_path):
    made = nx.DiGraph([("a", "b", {"weight": 3.0})])
    made.add_nodes_from((name, {"lon": float(index), "lat": 5.0}) for index, name in enumerate("abc"))
    nx.write_graphml(made, tmp_path / "graph.graphml")
    graph = Graph(edges="graph.graphml", folder=tmp_path)
    assert graph.weights.toarray().tolist() == [[0, 3, 0], [0, 0, 0], [0, 0, 0]]
    assert graph.geography.centres["c"] == (2, 5)


def test_a_first_row_is_an_edge_only_if_it_joins_the_rest(write):
    assert Graph(edges=write("a,b\nb,c\n")).names == ("a", "b", "c")
    assert Graph(edges=write("a,b\nFL,GA\n")).names == ("FL", "GA")
    with pytest.raises(InputError, match="names the columns source, target"):
        Graph(edges=write("here,there\nFL,GA\n"))


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("source,target,weight\n\na,b,1\nb,c,-2\n", {}, "line 4: the edge from 'b' to 'c' has the weight -2"),
        (GRAPHML.replace("1.5", "-1"), {}, "line 5: the edge from 'a' to 'b' has the weight -1"),
        (GRAPHML.replace('target="c"', 'target="d"'), {}, "line 6: the edge names the node 'd'"),
        (GRAPHML[:-5], {}, "not well-formed"),
        (GRAPHML.replace("\n", '<!DOCTYPE g [<!ENTITY a "b">]>', 1), {}, "entities are not read"),
        ("source,target\nFL,GA\nGA,XX\n", {"map": "us-states"}, "line 3: us-states has no node 'XX'"),
        ("source,target,weight\na,b,1\nb,a,2\n", {}, "line 3.*directed = true"),
        ("source,target,weight\na,b,1\nb,c,\n", {}, "line 3.*empty"),
        ("a,b\nb,c,2\n", {}, "line 2 has 3 cells"),
        ("source,target\na,\n", {}, "line 2.*empty"),
    ],
    ids=range(10),
)
def test_a_bad_edge_is_named_with_its_file_and_line(write, content, keys, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        Graph(edges=write(content), **keys)


def test_weights_under_another_name_are_not_passed_over_in_silence(write):
    with pytest.warns(WingfrontWarning, match="'wieght'"):
        Graph(edges=write("source,target,wieght\na,b,2\n"))


def test_a_missing_file(write, tmp_path):
    write("a,b,1", "edges.csv")
    with pytest.raises(InputError, match=r"no file 'edge.csv'.*Did you mean 'edges.csv'"):
        Graph(edges="edge.csv", folder=tmp_path)


@pytest.mark.parametrize(
    "content",
    [
        '"A, AL"\t01001\t"A, AL"\t01001\n\t\t"B, AL"\t01021\n"B, AL"\t1021\t"C, AL"\t1047\n',
        "County Name|County GEOID|Neighbor Name|Neighbor GEOID\nA, AL|01001|B, AL|01021\nB, AL|01021|C, AL|01047\n",
    ],
)
def test_both_census_layouts(write, content):
    assert Graph(edges=write(content)) == Graph(edges=[("01001", "01021"), ("01021", "01047")])


def test_the_census_file(public_data):
    whole = Graph(edges=public_data / "county_adjacency.txt")
    contiguous = [index for index, name in enumerate(whole.names) if name[:2] not in ("02", "15") and name < "57"]
    assert (len(contiguous), whole.weights[contiguous][:, contiguous].nnz // 2) == (3109, 9237)


@pytest.mark.parametrize("twin", ["Do\xf1a\xa0Ana", "Do\xf1a  Ana", "Don\u0303a Ana"])
def test_names_that_look_the_same_are_one_node(write, twin):
    rows = [("Do\xf1a Ana", "Otero"), (twin, "Luna")]
    table = pd.DataFrame(rows, columns=["source", "target"])
    for edges in (rows, table, write(table.to_csv(index=False))):
        graph = Graph(edges=edges)
        assert sorted(graph.names) == ["Do\xf1a Ana", "Luna", "Otero"]
        assert graph.names[graph.index_of(twin)] == "Do\xf1a Ana"
