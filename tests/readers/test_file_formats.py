import gzip
import hashlib
import io
import zipfile
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

from domain.errors import InputError
from ledger.readers import limits
from ledger.readers.table import ReadOptions
from ledger.readers.tables import read_tables
from ledger.readers.toml import read_toml

FACTS = [
    ("2024-01-15", "ACME", 1234.5),
    ("2024-01-15", "000100", 20.25),
    ("2024-01-16", "NA", 0.125),
]
HEADER = ("date", "security", "close")
FRAME = pd.DataFrame(FACTS, columns=HEADER).astype({"date": "datetime64[s]"})
WIDE = FRAME.pivot(index="date", columns="security", values="close")
CSV = FRAME.to_csv(index=False).encode()


def workbook(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "dd/mm/yy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


def rewritten(archive, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive)) as source, zipfile.ZipFile(buffer, "w") as target:
        for part in source.namelist():
            target.writestr(part, source.read(part).replace(old, new))
    return buffer.getvalue()


SAMPLES = Path(__file__).parent / "samples"
FORMS = {
    "gzip": gzip.compress(CSV),
    "xlsx": workbook(Cover=[["Closes"]], Data=[["Title"], [], HEADER, *FACTS, ["Total", "", 1]]),
    "xls": SAMPLES / "prices.xls",
    "ods": SAMPLES / "prices.ods",
    "parquet": FRAME.to_parquet(),
    "wide parquet": WIDE.to_parquet(),
    "json lines": FRAME.to_json(orient="records", lines=True, date_format="iso"),
    **{
        f"json {orient}": FRAME.to_json(orient=orient, date_format="iso")
        for orient in ("records", "split", "table", "columns")
    },
    "frame": FRAME,
    "date index": FRAME.set_index("date"),
    "two-level index": FRAME.set_index(["date", "security"]),
    "wide frame": WIDE,
    "unnamed index": WIDE.rename_axis(None),
    "Tokyo midnight": WIDE.tz_localize("Asia/Tokyo"),
    "two-level columns": pd.concat({"Open": WIDE * 2, "Close": WIDE}, axis=1),
    "categories": FRAME.astype({"security": "category", "close": "Float64"}),
    "objects": FRAME.astype(object),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_facts(read, form):
    assert sorted(read.facts(FORMS[form], "download")) == sorted(FACTS)


def test_a_32_bit_float_gains_no_digits(read):
    frame = FRAME.assign(close=131.96).astype({"close": "float32"})
    assert read.facts(frame)[0][2] == 131.96


def test_standard_input_is_a_file_like_any_other(read, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CSV)))
    (table,) = read_tables(["-"], {}, ReadOptions(), read.today)
    assert read.tuples(table) == FACTS
    assert table.sha256 == hashlib.sha256(CSV).hexdigest()


def test_frames_are_read_as_the_kind_that_they_are_given_under(read):
    frame = pd.DataFrame({"date": [date(2024, 1, 15)], "security": ["A"]})
    (table,) = read_tables([], {"rebalances": frame}, ReadOptions(), read.today)
    assert (table.kind, read.tuples(table)) == ("rebalances", [("2024-01-15", "A")])


def test_a_folder_gives_its_own_tables_in_order_and_all_their_problems(read, tmp_path):
    assert "no table directly inside" in read.refusal(tmp_path)
    (tmp_path / "old.csv").mkdir()
    for name in (
        "b.CSV",
        "a.tsv",
        "index.toml",
        "README.txt",
        ".a.csv",
        "~$a.xlsx",
        "old.csv/c.csv",
    ):
        (tmp_path / name).write_bytes(CSV)
    assert [table.name for table in read.tables(tmp_path)] == ["a.tsv", "b.CSV"]
    lines = read.refusal(tmp_path, set={"close": "-1"}, ignore=["close"]).split("\n")
    assert [line.split(":")[0] for line in lines] == ["a.tsv"] * 3 + ["b.CSV"] * 3


def test_a_missing_file_is_named(read, tmp_path):
    assert "gone.csv: there is no such file" in read.refusal(tmp_path / "gone.csv")


def test_another_code_page_needs_the_option(read):
    data = "security,name\nA,Газпром\n".encode("cp1251")
    assert "x.csv:2: " in read.refusal(data, "x.csv")
    assert read.facts(data, "x.csv", encoding="cp1251")[0][3] == "Газпром"


def test_sheets_named_after_kinds_are_all_read_and_others_need_the_option(read):
    closes, holidays = [HEADER, *FACTS], [["date"], [date(2024, 1, 1)]]
    tables = read.tables(workbook(Prices=closes, Holidays=holidays), "book.xlsx")
    assert [(t.kind, t.name) for t in tables] == [
        ("prices", "book.xlsx[Prices]"),
        ("holidays", "book.xlsx[Holidays]"),
    ]
    months = workbook(Jan=closes[:2], Feb=closes)
    assert "--sheet" in read.refusal(months, "book.xlsx")
    assert read.facts(months, "book.xlsx", sheet="feb") == FACTS


def test_a_stored_number_has_no_decimal_mark_to_settle(read):
    book = workbook(A=[HEADER, [45306, 7203, 1.234], [45306, "B", "2,5"]])
    assert read.facts(book) == [("2024-01-15", "7203", 1.234), ("2024-01-15", "B", 2.5)]


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        (b' t="e"><v>#REF!</v>', "'#REF!'"),
        (b"\n t = 'e' ><v>#BUSY!</v>", "'#BUSY!'"),
        (b' t="e">', "'#ERROR'"),
        (b"><f>B9*2</f><v></v>", "'=B9*2'"),
        (b'><f t="array" ref="C3">B9&amp;2</f>\n<v/>', "'=B9&2'"),
        (b'><f t="shared" si="0"/>', "'='"),
        (b' t="str"><f>B9</f>', "'=B9'"),
        (b"><f>B9*2</f><v>0</v>", "'=B9*2'"),
    ],
)
def test_a_formula_without_a_value_is_a_bad_row_not_a_gap(read, cell, shown):
    book = rewritten(workbook(A=[HEADER, *FACTS]), b"><v>20.25</v>", cell)
    assert read.refusal(book, "x.xlsx").startswith(f"x.xlsx:3: close {shown}")


def test_a_failed_cell_is_found_under_any_prefix_and_in_a_column_of_text(read):
    book = workbook(A=[["security", "name"], ["A", 7]])
    cell = b'<x:c xmlns:x="urn:x" r="B2"><x:f>B9</x:f></x:c>'
    book = rewritten(book, b'<c r="B2"><v>7</v></c>', cell)
    assert read.refusal(book, "x.xlsx").startswith("x.xlsx:2: name '=B9' is a formula that failed")


def test_a_calculated_formula_is_its_value(read):
    book = rewritten(workbook(A=[HEADER, *FACTS]), b"><v>20.25</v>", b"><f>B9</f><v>20.25</v>")
    assert read.facts(book) == FACTS


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_failed_formula_is_a_bad_row_in_every_workbook(read, suffix):
    # Saved by LibreOffice. Lines 3 to 6 have the closes =1/0, =NA(), ="" and =SQRT(-1).
    first, second = read.refusal(SAMPLES / f"failed.{suffix}").split("\n")
    assert first.startswith(f"failed.{suffix}:3: close '#DIV/0!'")
    assert second.startswith(f"failed.{suffix}:6: close ")


@pytest.mark.parametrize("error", ["#REF!", "#SPILL!", "Err:502"])
def test_a_failed_formula_is_no_identifier(read, error):
    assert "failed formula" in read.refusal(f"date,security,close\n2024-01-15,{error},1", "x.csv")


def test_tax_rates_that_a_spreadsheet_stored_as_fractions_are_in_doubt(read):
    book = workbook(A=[["date", "country", "rate"], [45306, "US", 0.3]])
    assert "may be a fraction" in read.refusal(book, "taxes.xlsx")


def test_a_file_past_the_size_limit_is_refused_unread(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    assert "limit of 4 GiB" in read.refusal(tmp_path / "huge.csv")


@pytest.mark.parametrize("form", ["gzip", "xlsx", "parquet", "json lines"])
def test_a_file_that_unpacks_past_its_limit_is_refused(read, monkeypatch, form):
    monkeypatch.setattr(limits, "TABLE_BYTES", 50)
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 50)
    assert "more than the limit" in read.refusal(FORMS[form])


def test_a_stray_cell_far_from_the_table_is_refused(read):
    xlsx = rewritten(FORMS["xlsx"], b'r="C7"', b'r="XFD1048576"')
    repeats = b'<table:table-row table:number-rows-repeated="9000000">'
    ods = rewritten(FORMS["ods"].read_bytes(), b"<table:table-row>", repeats)
    assert "limit of 20,000,000" in read.refusal(xlsx)
    assert "limit of 20,000,000" in read.refusal(ods)


def test_too_many_columns_and_too_long_a_cell_are_refused(read):
    assert "100,000 columns" in read.refusal("date" + ",A" * 100_000)
    assert read.facts("security,name\nA," + "é" * 10_000, "x.csv")[0][3] == "é" * 10_000
    assert "x.csv:2: a cell is longer" in read.refusal("security,name\nA," + "é" * 10_001, "x.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_toml_reads_in_any_encoding_and_line_ending(read, encoding, ending):
    data = f'name =\xa0"Société"{ending}base_value = 1000{ending}'.encode(encoding)
    toml = read_toml(read.save(data, "index.toml"))
    assert toml.data == {"name": "Société", "base_value": 1000}
    assert toml.sha256 == hashlib.sha256(data).hexdigest()


def test_bad_toml_is_named_by_its_line(read):
    with pytest.raises(InputError, match=r"index\.toml:2: 'currency = USD' .* quotation marks"):
        read_toml(read.save('code = "A"\ncurrency = USD\n', "index.toml"))


@pytest.mark.parametrize(
    "text",
    ["a" + ".a" * 500_000 + " = 1", "a = " + "[" * 500_000, "a = " + "{a = " * 40 + "1" + "}" * 40],
    ids=["keys", "lists", "tables"],
)
def test_toml_that_nests_too_deeply_is_refused(read, text):
    with pytest.raises(InputError, match="deeper than the limit of 32"):
        read_toml(read.save(text, "index.toml"))


def test_toml_with_too_many_keys_is_refused_before_it_is_parsed(read):
    text = "".join(f"key{number}.a.b = 1\n" for number in range(7_000))
    with pytest.raises(InputError, match="limit of 20,000 keys"):
        read_toml(read.save(text, "index.toml"))


def test_toml_that_never_ends_is_refused():
    with pytest.raises(InputError, match="limit of 4 MiB"):
        read_toml("/dev/zero")


@pytest.mark.parametrize(
    "setting",
    [("future.infer_string", False), ("mode.string_storage", "python")],
)
def test_a_callers_pandas_settings_do_not_change_what_is_read(read, setting):
    with pd.option_context(*setting):
        facts = read.facts("security,currency\nA,USD\nB,\n", "x.csv")
    assert facts == [(None, "A", "currency", "USD"), (None, "B", None, None)]


def test_a_stray_byte_in_utf_8_is_named_by_its_own_line(read):
    data = "security,name\nA,Société\n".encode() + "B,Nestlé\n".encode("cp1252")
    assert read.refusal(data, "x.csv").startswith("x.csv:3: this line is not utf-8")


def test_toml_in_another_code_page_is_not_pointed_to_an_option(read):
    with pytest.raises(InputError, match="Save the file as UTF-8") as refused:
        read_toml(read.save('name = "Индекс"'.encode("cp1251"), "index.toml"))
    assert "--encoding" not in str(refused.value)
