"""Decoding users' files."""

import pytest

from gridbrace.errors import InputError
from gridbrace.tables.text import decode, read_text

BODY = "\n2016-06-11 00:00;1,5" * 50


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_needs_no_notice(encoding, line_end):
    text = decode(f"Zeit;Wärme 负荷{BODY}".replace("\n", line_end).encode(encoding), "a.csv")
    assert (text.text, text.notices) == (f"Zeit;Wärme 负荷{BODY}", ())


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Zeit;Wärme;Größe;Preis €", "cp1252"),
        ("Année;Énergie éolienne;°C", "cp1252"),
        ("Zeit;Zähler;Büro", "cp850"),
        ("Czas;Obciążenie", "cp1250"),
        ("Время;Нагрузка, кВт", "cp1251"),
        ("时间;负荷", "gbk"),
        ("日期;光伏;风电", "gbk"),
        ("日時;需要;太陽光", "cp932"),
        ("시간;부하;태양광", "cp949"),
    ],
)
def test_legacy_encodings_are_detected_with_a_notice(header, encoding):
    text = decode((header + BODY).encode(encoding), "a.csv")
    assert text.text == header + BODY
    assert "not UTF-8" in text.notices[0]


def test_a_named_encoding_is_used_or_refused():
    assert decode(b"\xe1", "a.csv", "cp1253").text == "\N{GREEK SMALL LETTER ALPHA}"
    with pytest.raises(InputError, match="line 2: the text is not valid utf-8"):
        decode(b"a\n\xe1", "a.csv", "utf-8")
    with pytest.raises(InputError, match="unknown"):
        decode(b"a", "a.csv", "base64")


@pytest.mark.parametrize(
    ("name", "message"), [("none", "no such file"), (".", "folder"), ("big", "limit"), ("image", "binary")]
)
def test_files_that_cannot_be_read(tmp_path, name, message):
    (tmp_path / "big").write_bytes(b"a" * 101)
    (tmp_path / "image").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, max_bytes=100)
