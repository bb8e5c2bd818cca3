from pathlib import Path

import pytest
import xlsxwriter

from dispatchsim import load_scenario


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write():
    def write_file(name, content):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write_file


@pytest.fixture
def workbook():
    def write_workbook(name, **sheets):
        with xlsxwriter.Workbook(name, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for at, row in enumerate(rows):
                    sheet.write_row(at, 0, row)
        return name

    return write_workbook


@pytest.fixture
def with_load(write):
    """A bundled fleet under a load file with this content."""
    return lambda content, **options: load_scenario("pal3", load=write("load.csv", content), **options)
