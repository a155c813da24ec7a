import random
import unicodedata

import pytest

from asrtk.errors import UserError
from asrtk.kaldi.ctm import ctm_line, read_ctm
from asrtk.kaldi.tables import read_table, write_table
from asrtk.text.timed import TimedLabel


def test_a_table_reads_the_same_however_it_was_saved(tmp_path):
    rng = random.Random(0)
    for _ in range(300):
        keys = ["".join(rng.choices("aZé1-ш", k=4)) for _ in range(5)]
        table = {key: rng.choice(["", "один два", "a  b", "你好"]) for key in keys}
        lines = [
            unicodedata.normalize(rng.choice(["NFC", "NFD"]), key)
            + rng.choice([" ", "\t", "   ", "\u00a0"])
            + value
            + rng.choice(["", " "])
            for key, value in table.items()
        ]
        lines += [""] * rng.randrange(3)
        rng.shuffle(lines)
        text = rng.choice(["\n", "\r\n", "\r"]).join(lines)
        (tmp_path / "t").write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-32"])))
        assert read_table(tmp_path / "t") == table


def test_tables_are_written_in_byte_order(tmp_path):
    write_table(tmp_path / "t", dict.fromkeys(["é", "b", "13-a", "1-a", "Z", "1"], "x"))
    lines = (tmp_path / "t").read_bytes().splitlines()
    assert lines == sorted(lines)


def test_a_repeated_id_names_both_lines(tmp_path):
    (tmp_path / "t").write_text("a 1\nb 2\na 3\n")
    with pytest.raises(UserError, match="line 1: a is there again on line 3"):
        read_table(tmp_path / "t")


def test_ctm_lines(tmp_path):
    (tmp_path / "c").write_text(ctm_line("u", TimedLabel(0.5, 1.25, "да", 0.9)) + "\n", encoding="utf-8")
    assert (tmp_path / "c").read_text(encoding="utf-8") == "u 1 0.50 0.75 да 0.900\n"
    assert list(read_ctm(tmp_path / "c")) == [("u", [TimedLabel(0.5, 1.25, "да", 0.9)])]
    (tmp_path / "c").write_text("u 1 soon\n")
    with pytest.raises(UserError, match="line 1"):
        list(read_ctm(tmp_path / "c"))
