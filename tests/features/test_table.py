import json

import numpy as np
import pytest

from features.table import find_row, read_table, write_table
from gcsched.errors import InputError
from portfolio import read_tables
from tests.tuning.toy_targets import spec
from tuning.study.instance_features import stored_features
from tuning.study.study import Study
from tuning.study.user_tables import set_feature_table

PLAIN = "instance,origin,size,spread\none,süd,1235,1.25\ntwo,süd,48,\nthree,nord,7,-0.5\n"
VALUES = [[1235, 1.25], [48, np.nan], [7, -0.5]]


@pytest.fixture
def study(tmp_path):
    with Study.open(tmp_path / "study", stage="test", target=spec("Obedient")) as opened:
        opened.add_instances()
        yield opened


def saved(folder, text, encoding="utf-8"):
    (folder / "features.csv").write_text(text, encoding)
    return folder / "features.csv"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN.replace(",", ";").replace(".", ","), "cp1252"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN.replace(",", "|"), "utf-8-sig"),
        ("sep=;\nFeatures, as of March\n\n" + PLAIN.replace(",", ";"), "utf-8"),
        (PLAIN.replace("instance", "problem").replace("\n", ",\n"), "utf-8"),
        (PLAIN.replace("48,", "48,#N/A").replace("1235", "1_235"), "utf-8"),
        (PLAIN.replace("48,", "48,inf").replace("1.25", "1.25" + "0" * 80), "utf-8"),
        (",size,spread,Origin,Instance_ID\n0,7,-0.5,nord,three\n1,48,?,süd,two\n2,1235,1.25,süd,one\n", "utf-8"),
    ],
)
def test_a_study_and_a_selection_read_a_table_alike(text, encoding, study, tmp_path):
    path = saved(tmp_path, text, encoding)
    (tmp_path / "costs.csv").write_text("instance,a\none,1\ntwo,1\nthree,1\n")
    scenario = read_tables(tmp_path / "costs.csv", path)
    set_feature_table(study, path)
    rows = [groups["standard"]["values"] for groups in stored_features(study, study.instances())]
    assert list(rows[0]) == list(scenario.feature_names) == ["size", "spread"]
    assert [entry.origin for entry in study.instances()] == scenario.groups == ["süd", "süd", "nord"]
    np.testing.assert_array_equal(np.array([list(row.values()) for row in rows], float), VALUES)
    np.testing.assert_array_equal(scenario.features, VALUES)


def test_a_study_takes_every_column_of_numbers_for_a_feature_and_stores_plain_json(study, tmp_path):
    set_feature_table(
        study, saved(tmp_path, "file,seed,instance,status,a;b;c;d;e;f\none,4,1,ok,\ntwo,5,2,ok,1\nthree,6,3,ok,2")
    )
    assert json.loads(json.dumps(study.get("feature_table"), allow_nan=False)) == {
        "columns": ["seed", "instance", "a;b;c;d;e;f"],
        "rows": {"one": [4, 1, None], "two": [5, 2, 1], "three": [6, 3, 2]},
    }


def test_numbered_instances_are_not_confused_with_a_row_index(tmp_path):
    table = read_table(saved(tmp_path, ",instance,size\n0,1,10\n1,0,20\n"), numbers_are_values=True)
    assert (table.features()[0], list(table.values)) == ({"1": 0, "0": 1}, ["size"])


def test_what_is_written_reads_back(tmp_path):
    names, values = ["=1+1", 'a,"b"', "cafe\u0301"], [1 / 3, -1e-300, 1.234]
    write_table(tmp_path / "out.csv", ["instance", "size"], zip(names, values, strict=True))
    rows, read = read_table(tmp_path / "out.csv").features()
    assert [read[find_row(rows, name), 0] for name in names] == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,a,b\nx,big,1\n\ny,2,#REF!\n", "2 faults\n  row 2, column 'a': 'big' is not.*\n  row 4, column 'b'"),
        ("instance;a\nx;1.234\n", "row 2, column 'a': '1.234' is ambiguous"),
        ("instance,a\n,1\n,2\n", "row 3, column 'instance': the cell is empty"),
        ("instance,a\nx,1\ny\n", "row 3: 1 cells under 2 headings"),
        ('instance,a\n"x,1\n' + "y,2\n" * 40_000, "a quote is never closed"),
    ],
    ids=range(5),
)
def test_a_fault_names_the_file_the_place_and_the_cause(text, message, tmp_path):
    with pytest.raises(InputError, match=f"features.csv: {message}"):
        read_table(saved(tmp_path, text)).features()


def test_a_row_whose_name_no_file_could_have_does_not_stop_the_others(study):
    set_feature_table(study, {"one": {"size": 1}, "two": {"size": 2}, "three": {"size": 3}, "\ud800": {"size": 4}})
    assert [row["standard"]["values"]["size"] for row in stored_features(study, study.instances())] == [1, 2, 3]
