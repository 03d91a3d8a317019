"""Every way of saving one small study gives the numbers of the clean file."""

import bz2
import datetime
import gzip
import io
import lzma
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt

from edyn_core.data.formats.files import from_frame, load
from edyn_core.data.observe import observe
from edyn_core.data.reading import Reading
from edyn_core.errors import DataError

SUBJECTS = ["José", "Zoë", "a2", "a10"]
DAYS = [0, 7, 14, 28]
ROWS = [
    (subject, day, 1234.5 + 100 * i - 20.25 * day * (-1) ** i * i)
    for i, subject in enumerate(SUBJECTS)
    for day in DAYS[: 4 - i // 3]
]
FRAME = pd.DataFrame(ROWS, columns=["id", "day", "weight"])
WIDE = FRAME.pivot(index="id", columns="day", values="weight")


def text(sep=",", value=str, time=str, header=("id", "day", "weight"), end="\n"):
    rows = [header] * bool(header) + [(subject, time(day), value(weight)) for subject, day, weight in ROWS]
    return "".join(sep.join(row) + end for row in rows)


def inserted(position, *extra):
    lines = text().splitlines()
    return "\n".join([*lines[:position], *extra, *lines[position:]])


def dated(spelling, sep=","):
    first = datetime.datetime(2024, 1, 2)
    return text(
        sep, time=lambda day: f"{first + datetime.timedelta(day):{spelling}}", header=("id", "date", "weight")
    )


def european(number, thousands=""):
    return f"{number:_}".replace(".", ",").replace("_", thousands)


def saved(write):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        write(str(path))
        return path.read_bytes()


def workbook(engine, frame=FRAME, **options):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine=engine) as writer:
        pd.DataFrame({"notes": ["weighed at noon"]}).to_excel(writer, sheet_name="Notes", index=False)
        frame.to_excel(writer, sheet_name="Data", **{"index": False, **options})
    return buffer.getvalue()


def xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate([FRAME.columns, *ROWS]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(path)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


AS_DATES = FRAME.assign(day=pd.Timestamp("2024-01-02") + pd.to_timedelta(FRAME.day, "D"))
FORMS = {
    "clean": text,
    "tabs": lambda: text("\t"),
    "bars": lambda: text("|"),
    "blanks": lambda: text("   "),
    "aligned": lambda: FRAME.to_string(index=False),
    "blanks and decimal commas": lambda: text(" ", european),
    "space after commas": lambda: text(", "),
    "all quoted": lambda: FRAME.to_csv(index=False, quoting=1),
    **{
        name: lambda name=name: text().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "one stray byte": lambda: text().encode().replace("é".encode(), b"\xe9", 1),
    "decomposed accent": lambda: text().replace("é", "e\u0301", 1),
    "NUL padding": lambda: text().replace("a2", "a2\0", 1),
    "CRLF": lambda: text(end="\r\n"),
    "CR": lambda: text(end="\r"),
    "decimal commas": lambda: text(";", european),
    "quoted decimal commas": lambda: text(value=lambda x: f'"{european(x)}"'),
    "sep line": lambda: "sep=;\n" + text(";"),
    "thousands commas": lambda: text(value=lambda x: f'"{x:,}"'),
    "thousands points": lambda: text(";", lambda x: european(x, ".")),
    "thousands spaces": lambda: text(";", lambda x: european(x, "\u202f")),
    "thousands apostrophes": lambda: text(";", lambda x: f"{x:_}".replace("_", "’")),
    "dollars": lambda: text(value=lambda x: f'"${x:,.2f}"'),
    "euros": lambda: text(";", lambda x: european(x, ".") + " €").encode("cp1252"),
    "units beside numbers": lambda: text(value=lambda x: f"{x} g"),
    "exponents": lambda: text(value=lambda x: f"{x:.8E}"),
    "title": lambda: inserted(0, "Weights of each subject, by day", "", "Exported,2024-01-02"),
    "title above blanks": lambda: "Weights of each subject by day\n" + text(" "),
    "group names": lambda: inserted(0, "Who,Measured,Measured"),
    "units row": lambda: inserted(1, ",days,g"),
    "comments": lambda: "# a, b, c\n" + inserted(5, "# new scale, 1, 2"),
    "commented header": lambda: "# " + text(" "),
    "code fence": lambda: f"```csv\n{text()}```\n",
    "blank rows": lambda: inserted(4, "", "  ", ",,") + "\n,,\n\n",
    "blank columns": lambda: "".join(f",{line},\n" for line in text(",,").splitlines()),
    "header again": lambda: inserted(5, "id,day,weight"),
    "totals": lambda: text() + "Total,168,20000\n",
    "no header": lambda: text(header=()),
    "pandas index": FRAME.to_csv,
    "R row names": lambda: FRAME.to_csv(sep=" ", index_label=False),
    "other names": lambda: text(header=(" Subject ID ", "DAY ", "Body Weight")),
    "columns reversed": lambda: FRAME.iloc[:, ::-1].to_csv(index=False),
    "rows shuffled": lambda: FRAME.sample(frac=1, random_state=0).to_csv(),
    "subject named once": lambda: FRAME.assign(id=FRAME.id.mask(FRAME.id.duplicated())).to_csv(index=False),
    "missing values": lambda: inserted(
        3, *(f"a2,3,{cell}" for cell in ("", "NA", "n/a", ".", "NaN", "#N/A", "NULL"))
    ),
    "wide": WIDE.to_csv,
    "wide, ragged": lambda: WIDE.to_csv().replace(",\n", "\n"),
    "wide, named times": lambda: WIDE.add_prefix("weight_day").to_csv(),
    "wide, from R": lambda: WIDE.add_prefix("X").reset_index().to_csv(),
    "wide, no name for ids": lambda: WIDE.rename_axis(None).to_csv(),
    "wide, dates": lambda: AS_DATES.pivot(index="id", columns="day", values="weight").to_csv(),
    "wide frame": lambda: WIDE,
    "wide workbook": lambda: workbook("openpyxl", WIDE, index=True),
    "numbered visits": lambda: text(time=lambda day: f"Day {day}", header=("id", "visit", "weight")),
    "durations": lambda: text(time=lambda day: str(pd.Timedelta(days=day))),
    "clock durations": lambda: text(time=lambda day: f"{24 * day}:00:00"),
    "ISO durations": lambda: text(time=lambda day: f"P{day}DT0H"),
    "mixed units": lambda: text(time=lambda day: f"{day // 7} weeks" if day > 7 else f"{24 * day} h"),
    **{
        f"dates {spelling}": lambda spelling=spelling: dated(spelling, ";")
        for spelling in (
            *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%d%b%Y"),
            *("%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"),
        )
    },
    "serial dates": lambda: text(time=lambda day: str(45293 + day), header=("id", "date", "weight")),
    "xlsx": lambda: workbook("openpyxl"),
    "xlsx, offset": lambda: workbook("openpyxl", startrow=3, startcol=2),
    "xlsx, dates": lambda: workbook("openpyxl", AS_DATES),
    "ods": lambda: workbook("odf"),
    "xls": lambda: saved(xls),
    "Parquet": FRAME.to_parquet,
    "Stata": lambda: saved(lambda path: FRAME.to_stata(path, version=118)),
    "old Stata": lambda: saved(lambda path: FRAME.to_stata(path, version=114)),
    "SAS": lambda: saved(lambda path: pyreadstat.write_xport(FRAME, path)),
    "SPSS": lambda: saved(lambda path: pyreadstat.write_sav(FRAME, path)),
    "gzip": lambda: gzip.compress(text().encode()),
    "bzip2": lambda: bz2.compress(text().encode()),
    "xz": lambda: lzma.compress(text().encode()),
    "zip": lambda: zipped({"__MACOSX/._a.csv": "x" * 999, "readme.txt": "hello", "study/a.csv": text()}),
    "zipped workbook": lambda: zipped({"a.xlsx": workbook("openpyxl")}),
    "frame": lambda: FRAME,
    "frame, indexed": lambda: FRAME.set_index(["id", "day"]),
    "frame, nullable": FRAME.convert_dtypes,
    "frame, categories": lambda: FRAME.astype("category"),
    "frame, durations": lambda: FRAME.assign(day=pd.to_timedelta(FRAME.day, "D")),
    "frame, zoned dates": lambda: AS_DATES.assign(day=AS_DATES.day.dt.tz_localize("UTC")),
}


def table_of(content, **options):
    if isinstance(content, pd.DataFrame):
        return from_frame(content)
    return load(content.encode() if isinstance(content, str) else content, "misleading.txt", **options)


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_file(form):
    table = table_of(FORMS[form]())
    data = observe(table, Reading())
    assert list(data.subjects) == ["a2", "a10", "José", "Zoë"]
    assert sorted(zip(data.subjects[data.owner], data.time, data.value, strict=True)) == sorted(ROWS)

    again = observe(table, data.reading)
    assert (again.reading, again.labels) == (data.reading, data.labels)
    np.testing.assert_array_equal([again.time, again.value], [data.time, data.value])


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods", "Parquet", "Stata", "SAS", "SPSS", "gzip", "zip"])
def test_a_file_cut_short_is_refused(form):
    content = FORMS[form]()
    with pytest.raises(DataError, match=r"damaged|no rows"):
        table_of(content[: len(content) // 3])


@pytest.mark.parametrize("form", ["Parquet", "SAS", "SPSS"])
def test_a_missing_reader_is_named(form, monkeypatch):
    content = FORMS[form]()
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(DataError, match="extra 'formats'"):
        table_of(content)


def test_sheets_can_be_chosen():
    content = workbook("openpyxl", startrow=3)
    table = table_of(content)
    assert (table.sheets, table.sheet, table.encoding, table.lines[0]) == (("Notes", "Data"), "Data", None, 5)
    assert table_of(content, sheet="notes").preview(5) == [["weighed at noon"]]
    with pytest.raises(DataError, match="Choose one of 'Notes', 'Data'"):
        table_of(content, sheet="Results")


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Екатерина Иванова"), ("cp932", "やまだ たろう")])
def test_a_guessed_code_page_is_said_and_can_be_set(encoding, name):
    content = text().replace("José", name).replace("ë", "e").encode(encoding)
    assert "line 2" in table_of(content).remarks[0]
    chosen = table_of(content, encoding=encoding)
    assert (chosen.preview(1)[0][0], chosen.remarks) == (name, ())


@pytest.mark.parametrize(
    ("content", "variable", "limit", "message"),
    [
        (lambda: text() * 100, "EDYN_MAX_UPLOAD_MB", "0.01", "limit of 0.01 MB"),
        (lambda: gzip.compress(text().encode() * 100), "EDYN_MAX_UPLOAD_MB", "0.01", "Unpacked.*0.01 MB"),
        (lambda: zipped({"a.csv": text() * 100}), "EDYN_MAX_UPLOAD_MB", "0.01", "Unpacked.*0.01 MB"),
        (lambda: text() * 100, "EDYN_MAX_ROWS", "14", "limit of 14 rows"),
        *(
            (
                FORMS[form],
                "EDYN_MAX_ROWS",
                "14",
                f"limit of 14 {'measurements' if form == 'wide' else 'rows'}",
            )
            for form in ("clean", "xlsx", "Parquet", "frame", "wide")
        ),
    ],
)
def test_limits_are_named(content, variable, limit, message, monkeypatch):
    monkeypatch.setenv(variable, limit)
    with pytest.raises(DataError, match=message):
        observe(table_of(content()), Reading())


def test_a_table_at_the_row_limit_is_read(monkeypatch):
    monkeypatch.setenv("EDYN_MAX_ROWS", "15")
    assert table_of(text() + "\n" * 1000).n_rows == 15


def test_a_workbook_is_not_refused_for_its_unpacked_size(monkeypatch):
    content = FORMS["xlsx"]()
    monkeypatch.setenv("EDYN_MAX_UPLOAD_MB", str(1.01 * len(content) / 2**20))
    assert table_of(content).n_rows == len(ROWS)
