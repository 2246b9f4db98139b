import bz2
import csv
import gzip
import io
import json
import lzma
import math
import unicodedata
import zipfile
from datetime import date, datetime, time
from fractions import Fraction

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mfotl.errors import MfotlError, MfotlWarning
from mfotl.values import MISSING, identity
from monitor.log.options import ReadOptions
from monitor.log.tables.delimited import read_delimited
from monitor.log.tables.table import make_log
from tests.log.samples import CASES, ROWS, as_csv, cases, exactly, seconds, silence

CLEAN = as_csv()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def with_dates(pattern, day):
    def respell(row):
        return [
            *row[:2],
            f"{datetime.fromisoformat(row[2]):{pattern}}",
            *row[3:6],
            f"{date.fromisoformat(row[6]):{day}}",
            row[7],
        ]

    return as_csv([ROWS[0], *map(respell, ROWS[1:])])


SAME = {
    "clean": CLEAN,
    "byte_order_mark": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16_without_mark": CLEAN.encode("utf-16-le"),
    "utf16_big_endian": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "decomposed_accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": as_csv(end="\r\n"),
    "cr": as_csv(end="\r"),
    "no_final_line_end": CLEAN.rstrip(),
    "empty_rows": "\n" + as_csv(end="\n\n  \n") + ",,,,,,,\n",
    "rows_of_delimiters": as_csv(end="\n,,,,,,,\n"),
    "doubled_line_ends": as_csv(end="\r\r\n"),
    "tabs": as_csv(delimiter="\t"),
    "bars": as_csv(delimiter="|"),
    "padded": as_csv(delimiter=" , "),
    "trailing_delimiter": as_csv(end=",\n"),
    "all_quoted": "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in ROWS),
    "declared_delimiter": "sep=;\n" + as_csv(delimiter=";"),
    "decimal_commas": as_csv(delimiter=";").replace(".", ","),
    "thousands_points": as_csv(delimiter=";").replace(".", ",").replace("1234", "1.234"),
    "thousands_blanks": as_csv(delimiter=";").replace(".", ",").replace("1234", "1\xa0234"),
    "thousands_commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "bracketed_minus": CLEAN.replace("-3.5", "(3.5)"),
    "trailing_minus": CLEAN.replace("-3.5", "3.5-"),
    "typeset_minus_and_wide_digits": CLEAN.replace("-3.5", "−３．５"),
    "missing_number_spelled": CLEAN.replace(",,", ",N/A,"),
    "booleans_in_capitals": CLEAN.replace("true", "TRUE"),
    "id_guarded_from_excel": CLEAN.replace("007", '="007"'),
    "interleaved": as_csv([ROWS[number] for number in (0, 1, 3, 2, 4)]),
    "columns_reversed": as_csv([row[::-1] for row in ROWS]),
    "disco_names": CLEAN.replace("case,activity,timestamp", "Case ID,Activity,Complete Timestamp"),
    "xes_names": CLEAN.replace("case,activity,timestamp", "case:concept:name,concept:name,time:timestamp"),
    "prefix_in_capitals": CLEAN.replace("case:client", "CASE:client"),
    "date_and_time_apart": CLEAN.replace("timestamp", "Date,Time").replace("T0", ",0").replace("T1", ",1"),
    "end_date_and_end_time": CLEAN.replace("timestamp", "End Date,End Time").replace("T0", ",0").replace("T1", ",1"),
    "day_first": with_dates("%d/%m/%Y %H:%M:%S", "%d/%m/%Y"),
    "month_first": with_dates("%m/%d/%Y %I:%M:%S %p", "%m/%d/%Y"),
    "month_names": with_dates("%d %b %Y %H:%M:%S", "%B %d, %Y"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"a/": "", "a/log.csv": CLEAN, "__MACOSX/a/._log.csv": "x", "README.txt": "x"}),
    "gzip_in_zip": zipped({"log.csv.gz": gzip.compress(CLEAN.encode())}),
}


@pytest.mark.parametrize("content", SAME.values(), ids=list(SAME))
def test_saved_in_another_way(read, content):
    with silence():
        assert exactly(cases(read(content))) == exactly(CASES)


WARNED = {
    "code_page": (CLEAN.encode("cp1252"), "line 2: .*Windows-1252.*Café.*--encoding"),
    "title": ('Export of "May"\n"x" y,\n\n' + CLEAN, "line 4: the header is taken to be here"),
    "out_of_order": (as_csv([ROWS[number] for number in (0, 2, 1, 3, 4)]), "sorted by time"),
    "unknown_time_column": (CLEAN.replace("timestamp", "when").replace("due", "case:due"), "taken from 'when'"),
    "short_row": (CLEAN.replace("2024-02-03,gold", "2024-02-03"), "line 3: this row has fewer cells"),
    "error_cell": (CLEAN.replace(",,", ",#DIV/0!,"), "line 5: .*#DIV/0!"),
    "case_attribute_changes": (CLEAN.replace("03,gold", "03,tin"), "line 3: 'case:client' changes within the case"),
}


@pytest.mark.parametrize(("content", "message"), WARNED.values(), ids=list(WARNED))
def test_read_with_a_warning(read, content, message):
    with pytest.warns(MfotlWarning) as caught:
        found = cases(read(content))
    with pytest.raises(MfotlWarning, match=message):
        raise caught[0].message
    assert [(case.id, case.attributes["client"]) for case in found] == [("007", "gold"), ("NA", "silver")]
    assert [(each.activity, each.time, each.attributes.get("amount")) for case in found for each in case.events] == [
        (each.activity, each.time, each.attributes.get("amount")) for case in CASES for each in case.events
    ]


REFUSED = {
    "cyrillic_code_page": (CLEAN.replace("é", "e").replace("Zoë", "Зоя").encode("cp1251"), "line 2.*--encoding"),
    "stray_byte": (CLEAN.encode().replace(b"ship", b"sh\xefp"), "line 5.*--encoding"),
    "no_activity_column": (CLEAN.replace("activity", "what"), "'what'.*--activity-column"),
    "two_case_columns": (CLEAN.replace("case,", "Case ID,").replace("resource", "case_id"), "--case-column"),
    "two_unknown_time_columns": (CLEAN.replace("timestamp", "when"), "'when', 'due'.*--time-column"),
    "time_that_may_be_a_duration": ("case,activity,time,date\n1,a,5,2024-01-31\n", "'date', 'time'.*--time-column"),
    "totals": (CLEAN + "\nTotal,,,1251.25,,,,\n", "line 7: this row has no activity"),
    "no_case": (CLEAN.replace("NA,ship", ",ship"), "line 5: this row has no case"),
    "line_after_a_broken_cell": (CLEAN.replace("Zoë", '"a\nb"').replace("16:45", "26:45"), "line 6: '2024-02-13T26"),
    "extra_cell": (CLEAN.replace('"pay, now"', "pay, now"), "line 3: this row has 9 cells"),
    "cut_off": (CLEAN[:-20], "line 5: the last row has fewer cells.*cut off"),
    "cut_off_in_quotes": (CLEAN[: CLEAN.index(" now")], "line 3: a quote"),
    "header_again": (CLEAN + CLEAN, "line 6: 'timestamp' is not a timestamp"),
    "two_logs_in_a_zip": (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "'a.csv', 'b.csv'"),
    "prose": ("Dear reader\nthis is a letter\n", "no header"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=list(REFUSED))
def test_refused(read, content, message):
    with pytest.raises(MfotlError, match=f"(?s){message}"):
        read(content)


def test_options_settle_it(read):
    text = "who~what~when~state~concept:name\n1~Зоя~01/02/2024~start~x\n".encode("cp1251")
    options = {"encoding": "cp1251", "delimiter": "~", "date_order": "mdy", "lifecycle_column": "state"}
    (case,) = cases(read(text, case_column="1", activity_column="WHAT", time_column="when", **options))
    assert (case.id, case.events[0].activity, case.events[0].time) == ("1", "Зоя", seconds("2024-01-02"))
    assert case.events[0].attributes == {"lifecycle:transition": "start", "file:concept:name": "x"}
    assert read(CLEAN, time_column="").untimed_case == 0
    with pytest.raises(MfotlError, match="Nearest: 'resource'"):
        read(CLEAN, activity_column="resorce")


def test_cases_keep_the_order_of_their_first_rows(read):
    log = read("case,activity\n" + "".join(f"{case},a\n" for case in ["7", "07", " 7", "7.0", "b", "07", "a"]))
    assert list(zip(log.case_ids.to_list(), log.lengths, strict=True)) == [
        ("7", 2),
        ("07", 2),
        ("7.0", 1),
        ("b", 1),
        ("a", 1),
    ]


@given(st.lists(st.text('a,"\n ', max_size=4), min_size=1, max_size=4), st.sampled_from(["\n", "\n\n", "\n \n"]))
def test_quoted_cells_come_back_on_either_path(texts, end):
    lines = io.StringIO()
    csv.writer(lines, lineterminator=end).writerows([["case", "activity"], *([1, f"<{text}>"] for text in texts)])
    log = make_log(read_delimited(lines.getvalue().encode(), "", ReadOptions()), ReadOptions())
    assert log.activities.to_list() == [f"<{text}>" for text in texts]


def test_lifecycle_is_known_by_its_values(read):
    with pytest.warns(MfotlWarning, match="taken from 'kind'"):
        log = read("case,activity,kind\n1,a,start\n1,a,complete\n")
    assert log.attributes["lifecycle:transition"].to_list() == ["start", "complete"]


def column(read, cells, delimiter=",", other="", **options):
    rows = [["case", "activity", "timestamp", "^x$", "other"], *(["1", "a", "0", cell, other] for cell in cells)]
    return read(as_csv(rows, delimiter), **options).attributes["^x$"].to_list()


CELLS = {
    "integers": (["1", "-20", "NA", ""], [1, -20, MISSING, MISSING]),
    "floats": (["1", "2.5e3", "nan", "-inf", "1.234"], [1.0, 2500.0, MISSING, -math.inf, 1.234]),
    "beyond_64_bits": (["18446744073709551617", "1"], [2**64 + 1, 1]),
    "beyond_a_float": (["9007199254740993", "0.5"], [2**53 + 1, 0.5]),
    "codes": (["007", "8"], ["007", "8"]),
    "codes_like_exponents": (["12E3", "12A3", "AB"], ["12E3", "12A3", "AB"]),
    "na_among_text": (["NA", "EU", "null"], ["NA", "EU", "null"]),
    "versions": (["1.2.10", "1.3.11"], ["1.2.10", "1.3.11"]),
    "instants": (["2024-01-31 09:00+01:00", "NaT"], ["2024-01-31T08:00:00.000000Z", MISSING]),
    "inches": (['5" pipe', "x"], ['5" pipe', "x"]),
}


@pytest.mark.parametrize(("cells", "values"), CELLS.values(), ids=list(CELLS))
def test_cells(read, cells, values):
    with silence():
        assert list(map(identity, column(read, cells))) == list(map(identity, values))


def test_a_mark_that_could_be_either(read):
    for cells, delimiter in ((["1,234"], ","), (["1.234"], ";"), (["1,234"], ";")):
        with pytest.raises(MfotlError, match=r"(?s)line 2.*--decimal"):
            column(read, cells, delimiter)
    assert column(read, ["1.234"]) == [1.234]
    assert column(read, ["1.234"], ";", decimal="comma") == column(read, ["1,234"], decimal="point") == [1234]
    assert column(read, ["1,234"], ";", other="0,5") == [1.234]
    with pytest.warns(MfotlWarning, match="read as thousands"):
        assert column(read, ["1.234"], ";", other="0,5") == [1234]
    with pytest.raises(MfotlError, match="--decimal"):
        column(read, ["52.123"], other="1,2")
    with pytest.raises(MfotlError, match="--date-order"):
        column(read, ["01/02/2024"])
    assert column(read, ["01/02/2024"], other="13/02/2024") == ["2024-02-01"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["5", "$6"], "line 3.*'\\$6' is text"),
        (["5 kg", "6 kg"], "'5 kg' is text"),
        (["Ann", "ann."], "both 'Ann' and"),
    ],
)
def test_text_that_may_be_meant_otherwise(read, cells, message):
    with pytest.warns(MfotlWarning, match=message):
        assert column(read, cells) == cells


def workbook(sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


TYPED = [ROWS[0]] + [
    [
        case,
        name,
        datetime.fromisoformat(at),
        float(amount) if amount else None,
        who,
        urgent == "true",
        date.fromisoformat(due),
        client,
    ]
    for case, name, at, amount, who, urgent, due, client in ROWS[1:]
]


@pytest.mark.parametrize("rows", [TYPED, ROWS, [[], *([None, *row] for row in TYPED)]], ids=["typed", "text", "offset"])
def test_workbook(read, rows):
    with silence():
        assert exactly(cases(read(workbook({"notes": [["read me"]], "data": rows}), "log.xlsx"))) == exactly(CASES)


def test_workbook_keeps_digits_and_times(read):
    rows = [["case", "activity", "date", "time", "x"], [7, "a", date(2024, 1, 2), time(9, 30), 0.123456789012345]]
    (case,) = cases(
        read(workbook({"a": [*rows, [7, "b", date(2024, 1, 2), time(9, 31, 1, 500000), 1e-12]]}), "log.xlsx")
    )
    start = seconds("2024-01-02T09:30")
    assert case.id == "7"
    assert [(each.time, each.attributes["x"]) for each in case.events] == [
        (start, 0.123456789012345),
        (start + 61.5, 1e-12),
    ]


def test_a_decimal_comma_applies_to_text_cells_only(read):
    content = workbook({"a": [["title"], ["case", "activity", "x", "y"], [1, "a", 1.234, "1.234"]]})
    assert read(content, "log.xlsx", decimal="comma").case(0).events[0].attributes == {"x": 1.234, "y": 1234}


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_a_cell_without_a_result(read, cell):
    with pytest.warns(MfotlWarning, match="sheet1: the cell C2"):
        log = read(workbook({"a": [["case", "activity", "x"], [1, "a", cell], [1, "b", 5]]}), "log.xlsx")
    assert log.attributes["x"].to_list() == [MISSING, 5]


def test_workbook_faults(read):
    twice = workbook({"May": TYPED, "June": TYPED[:2]})
    assert read(twice, "log.xlsx", sheet="June").event_count == 1
    faults = {
        "--sheet": twice,
        "sheet 'a', row 8: this row has no activity": workbook({"a": [[], *TYPED, [], ["Total"]]}),
        "cut off": twice[:-50],
        "beyond the limit": workbook({"a": [*TYPED, *[[]] * 9000, {"XFD": 1}]}),
    }
    for message, content in faults.items():
        with pytest.raises(MfotlError, match=message):
            read(content, "log.xlsx")


RECORDS = [
    dict(zip(ROWS[0], [*row[:3], float(row[3]) if row[3] else None, row[4], row[5] == "true", *row[6:]], strict=True))
    for row in ROWS[1:]
]
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.encode("utf-16"),
        LINES.replace("\n", "\r\r"),
        LINES.replace("null", "NaN"),
        json.dumps(RECORDS, indent=1),
    ],
    ids=["clean", "utf16", "cr", "nan", "array"],
)
def test_json(read, content):
    with silence():
        assert exactly(cases(read(content, "log.jsonl"))) == exactly(CASES)


def test_a_recorded_stream(read):
    lines = """{"case": 1, "activity": "a", "timestamp": 1700000000.123456789, "x": 1, "y": {"z": [true, 2.0]}}
        {"tick": 1700000001}
        {"case": 1, "end": true}
        {"case": "empty", "end": true}
        {"case": "1", "activity": "b", "timestamp": 1700000002, "x": "one"}"""
    assert exactly(cases(read(lines, "log.jsonl"))) == [
        ("1", {}, [("a", Fraction("1700000000.123456789"), {"x": 1, "y:z:0": "true", "y:z:1": identity(2.0)})]),
        ("empty", {}, []),
        ("1", {}, [("b", 1700000002, {"x": "one"})]),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES[:-9], "line 4: this is not JSON"),
        (LINES + "5", "line 5: this is no JSON object"),
        (json.dumps(RECORDS)[:-1], "cut off"),
        ('{"case": 1, "activity": "a", "x": ' + "[" * 200 + "]" * 200 + "}", "nest more than 100"),
        ('{"x": ' + "[" * 200_000, "nest more than 100"),
    ],
    ids=["cut_off", "no_object", "open_array", "deep", "very_deep"],
)
def test_json_faults(read, content, message):
    with pytest.raises(MfotlError, match=message):
        read(content, "log.jsonl")


def test_json_dates_that_stay_text(read):
    with pytest.warns(MfotlWarning, match="does not compare as a date"):
        cases(read('{"case": 1, "activity": "a", "timestamp": 0, "due": "31/01/2024"}', "log.jsonl"))
