import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from veduta.core.errors import FileError
from veduta.core.text import decode, garbled_line, other_readings, printable, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_is_saved(encoding, line_end):
    text = "name = Größe 5 €\nnext\n"
    data = text.replace("\n", line_end).encode(encoding)
    assert decode(data) == text
    assert garbled_line(data) is None


def test_a_stray_byte_spoils_no_other_letter():
    assert decode("Tür Größe ".encode() + b"caf\xe9") == "Tür Größe café"


def test_another_code_page_is_noticed_and_can_be_undone():
    data = "# дом\no дверь".encode("cp1251")
    assert garbled_line(data) == 2
    assert "дверь" in other_readings(decode(data).split()[-1])


@given(st.binary())
def test_any_bytes_decode(data):
    assert "\r" not in decode(data)


@given(st.text())
def test_printable_text_is_one_short_harmless_line(text):
    assert printable(text, 10).isprintable()
    assert len(printable(text, 10)) <= 13


def test_gzip_is_unpacked_unless_it_is_damaged_or_a_bomb(tmp_path):
    path, packed = tmp_path / "a.txt", gzip.compress(b"one\r\ntwo")
    path.write_bytes(packed)
    assert read_text(path) == "one\ntwo"
    for data, cause in ((packed[:-9], "damaged gzip"), (gzip.compress(bytes(2**20)) * 80, "unpacks to over")):
        path.write_bytes(data)
        with pytest.raises(FileError, match=cause):
            read_text(path)
