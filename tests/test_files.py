import random
import subprocess
import sys

import pytest

from asrtk.errors import UserError
from asrtk.files import MAX_LINE_CHARS, locked, read_lines, write_lines


def test_another_encoding_is_named_with_its_line(tmp_path):
    (tmp_path / "t").write_bytes("a one\nb два\n".encode("cp1251"))
    with pytest.raises(UserError, match="line 2: this is not UTF-8"):
        list(read_lines(tmp_path / "t"))


def test_an_endless_line_is_refused(tmp_path):
    (tmp_path / "t").write_text("x" * (MAX_LINE_CHARS + 1))
    with pytest.raises(UserError, match="limit"):
        list(read_lines(tmp_path / "t"))


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_lines(tmp_path / "t", ["old"])
    with pytest.raises(ZeroDivisionError):
        write_lines(tmp_path / "t", (str(1 / n) for n in (1, 0)))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old\n"]


def test_a_lock_refuses_a_second_holder_until_released(tmp_path):
    with locked(tmp_path), pytest.raises(UserError, match="Another run"), locked(tmp_path):
        pass
    with locked(tmp_path):
        pass


@pytest.mark.parametrize("named", ["", "cp1251", "gbk", "latin-1"])
def test_unicode_of_any_script_is_read_as_such_whatever_encoding_is_named(tmp_path, monkeypatch, named):
    monkeypatch.setenv("ASRTK_ENCODING", named)
    rng, letters = random.Random(0), 'a{"\t ŋə́ʔ˧˥два你好ᏏᏲ𐐷é'
    for _ in range(200):
        text = "".join(rng.choices(letters, k=rng.randint(1, 9)))
        (tmp_path / "t").write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-32"])))
        assert [*read_lines(tmp_path / "t")] == [(1, text)]


def test_lines_are_whole_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("asrtk.files._BLOCK_BYTES", 7)
    (tmp_path / "t").write_bytes("два слова\r\nтри\r\n\r\nй".encode())
    assert [*read_lines(tmp_path / "t")] == [(1, "два слова"), (2, "три"), (3, ""), (4, "й")]


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_file_system_without_flock_still_locks_and_forgets_a_dead_run(tmp_path, monkeypatch):
    patch = "import errno, fcntl\ndef no(*_): raise OSError(errno.ENOSYS, '')\n"
    dying = f"{patch}fcntl.flock = no\nimport os, sys, pathlib, asrtk.files\n"
    dying += "with asrtk.files.locked(pathlib.Path(sys.argv[1])): os._exit(7)"
    assert subprocess.run([sys.executable, "-W", "ignore", "-c", dying, tmp_path]).returncode == 7
    exec(patch, names := {})
    monkeypatch.setattr("fcntl.flock", names["no"])
    with locked(tmp_path), pytest.raises(UserError, match="Another run"), locked(tmp_path):
        pass
