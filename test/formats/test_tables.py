import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from odometry_ros.core.errors import InputError
from odometry_ros.formats.tables.columns import ID, TIME, YAW, X, Y
from odometry_ros.formats.tables.reader import read_table

LAYOUT = (TIME, X, Y, YAW.optional(), ID.optional())
CLEAN = "t,x,y\n1.5,0.25,-2\n2,1234.5,0\n"
ROWS = [(1_500_000_000, 0.25, -2.0), (2_000_000_000, 1234.5, 0.0)]
SEEDED = settings(derandomize=True, max_examples=120, deadline=None, database=None)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, LAYOUT)

    return read


SAVED = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "windows-1252": ("Café\n" + CLEAN).encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 't,x,y\n"1,5","0,25",-2\n2,"1234,5",0\n',
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "  t (s)   x (m)  y\n  1.5   0.25\t-2\n  2   1234.5   0  \n",
    "order and case": "Y, Note, TIME, X\n-2, Tag #3, 1.5, 0.25\n0, , 2, 1234.5\n",
    "title naming the columns": "Log of t x y\n\n" + CLEAN,
    "comments": "# lab\nt,x,y\n# t,x,y in SI\n1.5,0.25,-2 # start\n,,\n\n2,1234.5,0,\n",
    "numpy header": "# t x y\n1.5e+00 2.5e-01 -2e+00\n2e+00 1.2345e+03 0e+00\n",
    "units": "time [ms],x (mm),y_cm\n1500,250,-200\n2000,1234500,0\n",
    "row of units": "t,x,y\nms,mm,m\n1500,250,-2\n2000,1234500,0\n",
    "joined files": "name,t,x,y\na,1.5,0.25,-2\nname,t,x,y\nb,2,1234.5,0\n",
    "note of two lines": 't,x,y,note\n1.5,0.25,-2,"one,\ntwo"\n2,1234.5,0,5" post\n',
    "typeset minus": CLEAN.replace("-", "\u2212"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(read, form):
    assert list(read(SAVED[form]).rows("t", "x", "y")) == [pytest.approx(row) for row in ROWS]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("1,2,3\n", "no header names the columns t,x,y"),
        ("t,x,y\n1,2,3\n\n2,abc,3\n", "row 4: x is 'abc'"),
        ("t,x,y\n1,,3\n", "row 2: x is empty"),
        ("t,x,y\n1,2,3\n2,inf,3\n", "row 3: x is 'inf'"),
        ("t,x,y\n#DIV/0!,2,3\n", "row 2: t is '#DIV/0!'"),
        ("t,x,y,yaw\n1,2,3,#REF!\n", "row 2: yaw is '#REF!'"),
        ("t,x,y\n1,2,5,3\n", "row 2: 4 cells stand under 3 names"),
        ("t x y yaw\n1 2 3\n", "row 2: 3 cells stand under 4 names"),
        ("t;x;y\n1;2,5;3\n2;1.234;0,5\n", "row 3: '1.234' is ambiguous"),
        ("t\tx\ty\n1\t1,234\t3\n", "row 2: '1,234' may hold decimals or thousands"),
        ("t;x (mm);y (mm)\n1;1.500;300\n", "row 2: '1.500' may hold decimals or thousands"),
        ("t,x,X,y\n1,2,3,4\n", "'x' and 'X' both mean x"),
        ("t,x (px),y\n1,2,3\n", r"the unit of 'x \(px\)' is not known"),
        ("t,x,y,yaw\n1,0,0,0\n2,0,0,90\n", "row 3: yaw is '90', which can only be degrees"),
        ("t,x,y\n1248444187156,0,0\n", r"too large for seconds.*t \(ms\)"),
        ("t,x,y,id\n1,0,0,1.5\n", "id is '1.5'; give a whole number"),
        ('t,x,y,note\n1,0,0,"open\n2,0,0,\n', "row 2: a quotation mark is never closed"),
        (b"PK\x03\x04\x14\x00\x06\x00", "not a text file"),
        (CLEAN.encode("utf-16-le"), "no byte-order mark; save it as CSV or YAML in UTF-8"),
        (CLEAN.encode("utf-16-be"), "no byte-order mark; save it as CSV or YAML in UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "UTF-16 that is cut off"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read(content)


def test_degrees_are_converted_and_radians_may_count_on(read):
    assert read("t,x,y,Theta [°]\n0,0,0,90\n".encode("cp1252")).columns["yaw"] == pytest.approx([math.pi / 2])
    assert read("t,x,y,yaw\n0,0,0,6\n1,0,0,7\n2,0,0,8\n").columns["yaw"].tolist() == [6, 7, 8]


def test_optional_cells_and_columns_are_nan(read):
    rows = list(read("t,x,y,yaw\n0,0,0,\n1,0,0,NaN\n2,0,0,#N/A\n3,0,0\n").rows("yaw", "id"))
    assert len(rows) == 4
    assert all(math.isnan(value) for row in rows for value in row)


@SEEDED
@given(st.integers(0, 4 * 10**18), st.sampled_from([3, 6, 9]))
def test_unix_times_are_exact(read, stamp, digits):
    text = f"{stamp // 10**9}.{stamp % 10**9:09d}"[: digits - 9 or None]
    assert read(f"t,x,y\n{text},0,0\n").columns["t"].tolist() == [stamp - stamp % 10 ** (9 - digits)]


@SEEDED
@given(
    st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6)), min_size=1, max_size=6),
    st.sampled_from([",", ", ", ";", "\t", "  ", "|"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_numbers_come_back_unchanged(read, points, delimiter, ending, encoding):
    rows = [("y", "t", "x"), *((repr(y), "0", repr(x)) for x, y in points)]
    assert list(read(ending.join(map(delimiter.join, rows)).encode(encoding)).rows("x", "y")) == points


@SEEDED
@given(
    st.sampled_from(["t,x,y\n", "t;x;y;yaw\n", "t x y id\n", ""]),
    st.text('019.,; \t\n"#-enaé\0', max_size=30),
)
def test_any_text_gives_finite_numbers_or_one_line(read, header, body):
    try:
        assert all(math.isfinite(value) for row in read(header + body).rows("t", "x", "y") for value in row)
    except InputError as error:
        assert "table.csv" in str(error)
        assert "\n" not in str(error)
