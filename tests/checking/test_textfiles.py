"""Formula and model files, as editors on every system save them."""

import codecs

import pytest

from derivations import InputError, load
from derivations.stating.textfiles import decode

TEXT = "ρ := λ/μ\np_empty = 1 − ρ\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends_read_alike(encoding, end):
    assert decode(TEXT.replace("\n", end).encode(encoding), "f.txt") == TEXT


def test_big_endian_mark_and_joined_files():
    assert decode(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"), "f.txt") == TEXT
    assert decode(TEXT.encode("utf-8-sig") * 2 + b"\x1a", "f.txt") == TEXT * 2


def test_a_model_file_may_declare_its_code_page(tmp_path):
    source = "# -*- coding: cp1252 -*-\rfrom derivations import Model\rmodel = Model('Réveil')\r"
    (tmp_path / "mine.py").write_bytes(source.encode("cp1252"))
    assert load(tmp_path / "mine.py").title == "Réveil"


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ("a = 1\r\nb = µ".encode("cp1252"), "f.txt, line 2: the byte 0xB5 .* Save it as UTF-8"),
        (b"# coding: klingon\n", "unknown encoding: klingon"),
        (b"PK\x03\x04rest", "Word, Excel or zip"),
        (b"{\\rtf1 a = 1}", "rich text"),
        (b"a long line of text \0 and more", "not a text file"),
    ],
)
def test_names_the_cause(data, reason):
    with pytest.raises(InputError, match=reason):
        decode(data, "f.txt")
