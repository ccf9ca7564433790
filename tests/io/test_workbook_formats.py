"""What a workbook's formats mean for its values, in each kind of workbook."""

import datetime
import io
import struct
import zipfile

import openpyxl
import pytest
from market_files import ingest, save

DAYS = [datetime.date(2024, 1, day) for day in (2, 3, 4)]
FRACTIONS = [0.015, -0.005, -0.025]
NAMES = ["Date", "Return %"]


def record(kind, body):
    return struct.pack("<HH", kind, len(body)) + body


def biff_stream(number_format):
    """The least that BIFF8 needs: dates in style 0, and returns in style 1."""
    sheet = record(0x809, struct.pack("<HH12x", 0x600, 0x10))
    for column, name in enumerate(NAMES):
        sheet += record(0x204, struct.pack("<HHHHB", 0, column, 0, len(name), 0) + name.encode())
    for row, (day, fraction) in enumerate(zip(DAYS, FRACTIONS, strict=True), 1):
        day_number = (day - datetime.date(1899, 12, 30)).days
        if row == 1:
            sheet += record(0x203, struct.pack("<HHHd", row, 0, 0, day_number))
            sheet += record(0x203, struct.pack("<HHHd", row, 1, 1, fraction))
        else:
            (upper_half,) = struct.unpack("<4xI", struct.pack("<d", round(fraction * 100, 1)))
            sheet += record(0xBD, struct.pack("<HHHIHIH", row, 0, 0, day_number << 2 | 2, 1, upper_half | 1, 1))
    settings = record(0x809, struct.pack("<HH12x", 0x600, 5))
    settings += record(0x41E, struct.pack("<HHB", 164, len(number_format), 1) + number_format.encode("utf-16-le"))
    settings += record(0xE0, struct.pack("<HH16x", 0, 14)) + record(0xE0, struct.pack("<HH16x", 0, 164))
    settings += record(0x85, struct.pack("<IHBB", len(settings) + 17, 0, 1, 0) + b"A")
    return settings + record(0xA, b"") + sheet + record(0xA, b"")


def xls(number_format, is_small=False):
    """Sector 0 is the table of sectors, 1 the directory and 2 the table of small sectors. The stream runs backwards."""
    stream = biff_stream(number_format).ljust(4096, b"\0")
    sectors = [stream[start : start + 512] for start in range(0, 4096, 512)][::-1]
    table = struct.pack("<11i", -3, -2, -2, -2, *range(3, 10)).ljust(512, b"\xff")
    small_table = struct.pack("<16i", *range(1, 16), -2).ljust(512, b"\xff")

    def entry(name, kind, start, size):
        links = (-1, -1, 1 if kind == 5 else -1)  # to the left, to the right and below
        return struct.pack("<64sHBB3i36xiQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, *links, start, size)

    directory = entry("Root Entry", 5, 10, 4096) + entry("Workbook", 2, *((0, 1024) if is_small else (10, 4096)))
    unused = struct.pack("<68x3i48x", -1, -1, -1)
    magic = bytes.fromhex("d0cf11e0a1b11ae1")
    header = struct.pack("<8s16x5H10x9i", magic, 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, 2, 1, -2, 0, 0)
    return header.ljust(512, b"\xff") + table + directory + 2 * unused + small_table + b"".join(sectors)


def ods(value_type):
    def row(cells):
        return f'<table:table-row><table:table-cell table:number-columns-repeated="2"/>{cells}</table:table-row>'

    text_cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number_cell = f'<table:table-cell office:value-type="{value_type}" office:value="{{}}"/>'
    rows = row("".join(map(text_cell.format, NAMES)))
    for day, fraction in zip(DAYS, FRACTIONS, strict=True):
        rows += row(text_cell.format(day) + number_cell.format(fraction))
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    table = f'<office:spreadsheet><table:table table:name="A">{rows}</table:table></office:spreadsheet>'
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{table}</office:document-content>")
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "factor"),
    [
        (xls("0.0%"), 100),
        (xls("0.0%", is_small=True), 100),
        (xls('0.0"%"'), 1),
        (xls("0.0_%"), 1),
        (ods("percentage"), 100),
        (ods("float"), 1),
    ],
    ids=["xls", "small xls", "xls with a printed sign", "xls with a space", "ods", "plain ods"],
)
def test_cells_are_read_as_shown(densfc, content, factor):
    days = ingest(densfc, save(content, "in.bin"))[1]
    assert list(days["return"]) == pytest.approx([factor * fraction for fraction in FRACTIONS])


def sheet_with_far_cell(value):
    book = openpyxl.Workbook()
    for row in [NAMES, *zip(DAYS, [1.5, -0.5, -2.5], strict=True)]:
        book.active.append(row)
    book.active.cell(1_048_576, 1024, value).number_format = "0.00"
    book.save("in.xlsx")
    return "in.xlsx"


def test_formats_to_the_end_of_a_sheet_take_no_room_and_values_do(densfc):
    assert list(ingest(densfc, sheet_with_far_cell(None))[1]["return"]) == [1.5, -0.5, -2.5]
    densfc("ingest", sheet_with_far_cell(1), code=1).refused("limit of 4 GB")
