import pytest

from localcore import LocalcoreError
from localcore.experiments.tables import read_assignment, read_clusters, read_outcomes


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="table.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("vertex,outcome\né,1.5\n007,-1200\n", "utf-8"),
        ("é,1.5\n007,-1200", "utf-8"),
        ("Vertex;Outcome\r\né;1,5\r\n007;-1.200,00\r\n;\r\n", "utf-8-sig"),
        ("sep=;\nvertex;outcome\né;1,5\n007;-1 200\n", "cp1252"),
        ("outcome\tvertex\r\n1.5\té\r\n−1.2E+03\t007\r\n", "utf-16"),
        ('Spring trial,,\n,,\nuser,minutes,\né, 1.50 ,\n007,"-1,200.00",\n', "utf-8"),
        ("person,minutes\né,1.5\n007,-1200\n", "utf-8"),
        ("user_id,revenue_7d\né,1.5\n007,-1200\n", "utf-8"),
        ("vertex,outcome\né,1.500\n007,-1200.000\n", "utf-8"),
        ('vertex,outcome\né,$1.50\n007,"-$1,200.00"\n', "utf-8"),
        ("vertex;outcome\né;1,50\xa0€\n007;-1.200,00\xa0€\n", "cp1252"),
        ("vertex,outcome\né,150%\n007,-120000%\n", "utf-8"),
        ("vertex,cluster,treated,minutes\né,a,true,1.5\n007,b,false,-1200\n", "utf-8"),
    ],
)
def test_outcomes_as_spreadsheets_save_them(saved, text, encoding):
    named = encoding if encoding == "cp1252" else None
    assert read_outcomes(saved(text, encoding), None, named).values == {"é": 1.5, "007": -1200}


def test_the_outcome_column_can_be_chosen_and_may_hold_truth_values(saved):
    path = saved("vertex,age,Bought\na,30,TRUE\nb,40,no\n")
    assert read_outcomes(path, "bought").values == {"a": 1, "b": 0}
    with pytest.raises(LocalcoreError, match=r"row 1: .*--outcome-column"):
        read_outcomes(path, None)
    with pytest.raises(LocalcoreError, match="no column is named 'sold'"):
        read_outcomes(path, "sold")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1\nb,2\na,3\n", "row 4: vertex 'a' is also in row 2"),
        ("a,1\n\nb,n/a\n", "row 4: the outcome 'n/a' is not a number"),
        ("a,1\nb,inf\n", "row 3: the outcome 'inf' is not a number"),
        ("a,1\nb,1e999\n", "row 3: the outcome '1e999' is not a number"),
        ("a,1\nb,\n", "row 3: the outcome cell is empty"),
        ("a,1\n,2\n", "row 3: the vertex cell is empty"),
        ('a,1\nb,"1,234"\n', "row 3: the outcome '1,234' could be 1234 or 1.234"),
        ('a,1.5\nb,"2,5"\n', "row 3: the outcome '2,5' has another decimal mark"),
        ("a,950\nb,1.200\n", "row 3: the outcome '1.200' could be 1.2 or 1200"),
        ("a,1\nb,5%\n", "row 3: the outcome '5%' is not a number"),
        ("1.23457E+17,1\n1.23457E+17,2\n", "row 3: .* a spreadsheet seems to have rounded it"),
        ("a,1\nb,2,5\n", "row 3: there are more than 2 cells"),
        ("", "there are no rows"),
    ],
)
def test_a_bad_outcome_names_its_row(saved, rows, message):
    with pytest.raises(LocalcoreError, match=message):
        read_outcomes(saved("vertex,outcome\n" + rows), None)


def test_a_vertex_that_the_graph_lacks_names_its_row(saved):
    clusters = read_clusters(saved("vertex,cluster\n1,a\n02,a\n3,b\n"))
    with pytest.raises(LocalcoreError, match="row 3: vertex '02' is not in the graph"):
        clusters.matched_to([1, 2, 3], "the graph")


@pytest.mark.parametrize("arms", ["true false", "TRUE FALSE", "1 0", "1.0 0.0", "treated control"])
def test_the_ways_to_write_an_arm(saved, arms):
    text = "vertex,cluster,treated\na,x,{}\nb,y,{}\n".format(*arms.split())
    assert read_assignment(saved(text))[1].values == {"a": True, "b": False}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vertex,cluster,treated\na,x,true\nb,x,false\n", "row 3: cluster 'x' .* in row 2"),
        ("vertex,cluster,treated\na,x,maybe\n", "row 2: treated is 'maybe'"),
        ("vertex,cluster\na,x\n", "row 1: cannot tell the treated column"),
        ("vertex,cluster,is_control\na,x,1\n", "row 1: cannot tell the treated column"),
        ("vertex,cluster,treated\na,x,1\nb,#N/A,0\n", "row 3: the cluster is the formula error"),
        ("vertex,cluster,treated\na,1.23457E+17,1\n", "row 2: .* rounded"),
        ('{"vertex": "a", "cluster": "x", "treated": true}\n', "row 1: this is JSON"),
    ],
)
def test_a_bad_assignment_names_its_row(saved, text, message):
    with pytest.raises(LocalcoreError, match=message):
        read_assignment(saved(text))


def test_a_row_that_was_taken_for_a_header_is_named(saved):
    with pytest.raises(LocalcoreError, match="row 1: the row of vertex 'a' reads as a title"):
        read_outcomes(saved("a,n/a\nb,2\n"), None).matched_to(["a", "b"], "the graph")


def test_a_centre_may_have_any_id(saved):
    clusters = read_clusters(saved("vertex,cluster\na,#N/A\n#N/A,#N/A\n"))
    assert clusters.values == {"a": "#N/A", "#N/A": "#N/A"}


def test_a_broken_json_line_is_named(saved):
    with pytest.raises(LocalcoreError, match="line 2: this is not a JSON object"):
        read_clusters(saved('{"vertex": "a", "cluster": 1}\n[1]\n', name="clusters.jsonl"))
