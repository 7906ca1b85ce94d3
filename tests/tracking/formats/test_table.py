import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tracking.errors import ShoalError
from tracking.formats.inifile import Ini
from tracking.formats.jsonfile import read_json, write_json
from tracking.formats.table import read_table
from tracking.formats.table_writer import TableWriter, write_table

COLUMNS = ["frame", "id", "x", "y"]
CLEAN = "frame,id,x,y\n1,1,10.5,-2.25\n1,2,1200.125,4\n2,1,0.5,6\n"
ROWS = [[1, 1, 10.5, -2.25], [1, 2, 1200.125, 4], [2, 1, 0.5, 6]]
BODY = CLEAN.partition("\n")[2]


def read(folder, content, columns=COLUMNS, **options):
    path = folder / "tête à tête.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, columns, **options)


SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": ("Série 3 – têtes\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, no header": BODY.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'frame,id,x,y\n1,1,"10,5","-2,25"\n1,2,"1200,125",4\n2,1,"0,5",6\n',
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "header case and units": " Frame ,Track ID,X (px),Y [px]\n" + BODY,
    "numpy's header": "# frame,id,x,y\n" + BODY + "# the end\n",
    "reordered": "y,note,x,id,frame\n-2.25,a,10.5,1,1\n4,,1200.125,2,1\n6,b,0.5,1,2\n",
    "pandas' index": ",frame,id,x,y\n0,1,1,10.5,-2.25\n1,1,2,1200.125,4\n2,2,1,0.5,6\n",
    "title rows": "sep=,\nTank 3,,,\nExported,2024\n\n" + CLEAN,
    "title, no header": "Tank 3\n" + BODY,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "trailing delimiters": BODY.replace("\n", ",\n"),
    "frames as 1.0": "1.0,1.0,10.5,-2.25\n1.0,2.0,1200.125,4\n2e0,1,0.5,6",
    "minus sign": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    table = read(tmp_path, SAVED_AS[form])
    assert table.to_numpy().tolist() == ROWS
    assert table.dtypes.tolist() == [np.int64, np.int64, float, float]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\nframe,id,x,y\n1,1,2,3\n\n2,1,abc,3\n", "line 6: x is 'abc'"),
        ("frame,id,x,y\n1.5,1,2,3\n", "line 2: frame is not a whole number"),
        ("frame,id,x,y\n,1,2,3\n", "line 2: frame is empty"),
        ("frame,id,x,y\n-1,1,2,3\n", "frame is negative"),
        ("frame,id,x,y\n1e12,1,2,3\n", "limit"),
        ("frame,id,x,y\n1,1,inf,3\n", "x is infinite"),
        ("frame,id,x\n1,1,2\n", "no column 'y'"),
        ("time,who,u,v\n1,1,2,3\n", "no column 'frame'"),
        ("frame,id,x,x,y\n1,1,2,3,4\n", "two columns named 'x'"),
        ("1,1,2\n", "has 3 columns"),
        ("frame,id,x,y\n1,1,2,5,3,5\n", "line 2: more than the 4 cells"),
        ("frame,id,x,y\n1,1,2,3\n" + "1," * 30 + "\n", "line 3: more than the 4 cells"),
        ("frame;id;x;y\n1;1;1.200;3,5\n", "'1.200' is ambiguous"),
        ("frame\tid\tx\ty\n1\t1\t999\t3\n2\t1\t1,200\t3\n", "line 3: '1,200' is ambiguous"),
        ("frame,id,x,y\n1,1,2,3\n2,1,2", "line 3: the file ends in the middle"),
        (b"PK\3\4\0\0\x81\x8d\0", "workbook"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_place(tmp_path, content, message):
    with pytest.raises(ShoalError, match=message):
        read(tmp_path, content)


def test_empty_cells_are_nan_even_in_a_first_row_without_a_header(tmp_path):
    table = read(tmp_path, "1,,\n2,NA,n/a\n3,4,5\n", ["frame", "x", "y"])
    assert table.fillna(-1).to_numpy().tolist() == [[1, -1, -1], [2, -1, -1], [3, 4, 5]]


def test_text_columns_stay_as_typed(tmp_path):
    columns = ["file", "name"]
    table = read(tmp_path, 'Name;File\n007;"a;b.jpg"\nNA; #2.jpg\n', columns, text=columns)
    assert table.to_numpy().tolist() == [["a;b.jpg", "007"], ["#2.jpg", "NA"]]


@given(
    rows=st.lists(
        st.tuples(*[st.integers(0, 10**6)] * 2, *[st.integers(-(10**8), 10**8)] * 2),
        min_size=1,
        max_size=8,
    ),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", " .", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    header=st.booleans(),
)
def test_what_is_written_reads_back_in_any_dialect(tmp_path_factory, rows, marks, encoding, header):
    folder = tmp_path_factory.mktemp("table")
    table = pd.DataFrame(rows, columns=COLUMNS)
    table[["x", "y"]] = table[["x", "y"]] / 10**4
    write_table(folder / "clean.csv", table, header=header)
    text = (folder / "clean.csv").read_text().translate(str.maketrans(",.", marks))
    pd.testing.assert_frame_equal(read(folder, text.encode(encoding)), table)


@given(st.text('0123456789,;.\t -e"xy#\n', max_size=60))
def test_noise_gives_a_table_or_a_message(tmp_path_factory, text):
    try:
        table = read(tmp_path_factory.mktemp("noise"), text)
    except ShoalError as error:
        assert "tête à tête.csv" in str(error)
    else:
        assert list(table) == COLUMNS


def test_written_text_cannot_be_a_formula(tmp_path):
    with TableWriter(tmp_path / "a.csv", ["name", "value"]) as writer:
        writer.write([("=1+1", -1.5), ('a,"b"\n', np.nan), ("@banana", True), ("-x", -1e-9)])
    with (tmp_path / "a.csv").open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    assert rows == [["'=1+1", "-1.5"], ['a,"b"\n', ""], ["'@banana", "1"], ["'-x", "0"]]


def test_json_takes_comments_and_is_written_strictly(tmp_path):
    path = tmp_path / "a.json"
    path.write_text('/* K */ {"url": "a//b,]", // why\n "K": [1, 2,],}', encoding="utf-16")
    assert read_json(path) == {"url": "a//b,]", "K": [1, 2]}
    write_json(path, {"K": np.array([1, np.nan])})
    assert read_json(path) == {"format_version": 1, "K": [1, None]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 2}', "newer.*Upgrade"),
        ('/* a\n b */\n{"a": }', "line 3, column 7"),
        ('{"a": 1, "a": 2}', "given twice"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "must hold a JSON object"),
    ],
    ids=range(5),
)
def test_bad_json_is_explained(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(ShoalError, match=message):
        read_json(tmp_path / "a.json")


def test_ini_files_as_people_edit_them(tmp_path):
    path = tmp_path / "seqinfo.ini"
    path.write_text("; note\r\n  FRAMERATE : 29,97 # NTSC\r\nseqLength=1.200\r\n", "utf-16")
    assert Ini.read(path).number("frameRate") == 29.97
    with pytest.raises(ShoalError, match="digits only"):
        Ini.read(path).count("seqLength")
