"""Four small studies that between them use every key and kind of policy of release 0.1.0.

Nothing here may change: the figures beside it came from these very inputs.
"""

import calendar
import hashlib
import math
import shutil
import zipfile
from datetime import date
from pathlib import Path

import openpyxl

STUDIES = Path(__file__).with_name("studies")
YEARS = range(1990, 2015)
MONTHS = [(year, month) for year in YEARS for month in range(1, 13)]


def flow(year, month, river=0):
    """A made-up river: wet springs, runs of dry years, and no two months alike."""
    wetness = math.exp(0.55 * math.sin(0.9 * year + 0.3 * river) + 0.3 * math.sin(2.3 * year))
    season = 1 + 0.7 * math.sin((month - 1 + river) * math.pi / 6)
    return round(10 * wetness * season * (1 + 0.3 * math.sin(7.1 * year * month + river)), 2)


def write(folder):
    """Puts the studies in `folder`, with all the files that they read."""
    shutil.copytree(STUDIES, folder, dirs_exist_ok=True)
    _gauges(folder)
    _ensemble(folder)
    _daily(folder)
    _workbook(folder)
    _water_years(folder)
    checksum = _zipped(folder)
    study = folder / "files.toml"
    study.write_text(study.read_text("utf-8").replace("CHECKSUM", checksum), "utf-8")
    return folder


def save_page(path, lines, encoding="utf-8"):
    path.write_text("\n".join(lines) + "\n", encoding)


def _gauges(folder):
    rows = [f"{y}-{m:02}-01,{flow(y, m)},{flow(y, m, 1)},{flow(y, m, 2)}" for y, m in MONTHS]
    save_page(folder / "gauges.csv", ["date,north,south,main", *rows])


def _ensemble(folder):
    rows = [
        f"{trace};{year};{month};"
        + ";".join(f"{flow(9 * trace + year, month, river) / 2:.2f}" for river in range(3))
        for trace in range(3)
        for year in (1, 2)
        for month in range(1, 13)
    ]
    lines = ["trace;year;month;North;South;Main", *rows]
    save_page(folder / "ensemble.csv", [line.replace(".", ",") for line in lines])


def _daily(folder):
    """Day first, two-digit years, decimal commas, a Cyrillic heading and one marked gap."""
    rows = [
        f"{day:02}.{month:02}.{year % 100:02};"
        + ("-77" if (year, month, day) == (1993, 5, 9) else f"{flow(year, month) + day / 8:.3f}")
        .replace(".", ",")
        for year, month in MONTHS[:96]
        for day in range(1, calendar.monthrange(year, month)[1] + 1)
    ]  # fmt: skip
    save_page(folder / "daily.csv", ["date;Река", *rows], "cp1251")


def _workbook(folder):
    """Two dated sheets, and two columns of dates in each."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for river, title in enumerate(["Draft", "Final"]):
        sheet = book.create_sheet(title)
        sheet.append(["revised", "measured", "creek"])
        for year, month in MONTHS[:96]:
            sheet.append([date(year + 1, month, 1), date(year, month, 1), flow(year, month, river)])
    book.save(folder / "book.xlsx")


def _water_years(folder):
    months = [10, 11, 12, *range(1, 10)]
    rows = [
        ",".join([str(year), *(str(flow(year, month, 2)) for month in months)])
        for year in range(1989, 1998)
    ]
    rows[4] = rows[4].rpartition(",")[0] + ",NA"
    save_page(folder / "wide.csv", ["year,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep", *rows])


def _zipped(folder):
    rows = [f"{year},{month},{flow(year, month, 3)}" for year, month in MONTHS[:96]]
    with zipfile.ZipFile(folder / "archive.zip", "w") as archive:
        archive.writestr("notes.txt", "Made up.")
        archive.writestr("flows/brook.csv", "\n".join(["year,month,brook", *rows]))
    return hashlib.sha256((folder / "archive.zip").read_bytes()).hexdigest()
