import pytest

from asrtk.errors import UserError
from asrtk.stamps import Step


def copy(source, out_dir, settings=None):
    """Returns whether there was work to do."""
    calls = []

    def build(scratch):
        calls.append((scratch / "out").write_text(source.read_text()))

    Step("copy", out_dir, f"Rerun {out_dir.name}.", settings, [source]).run(build)
    return bool(calls)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in").write_text("one")
    return tmp_path / "in"


def test_a_step_reruns_only_when_something_changed(source, tmp_path):
    assert [copy(source, tmp_path / "a"), copy(source, tmp_path / "a")] == [True, False]
    source.write_text("two")
    assert copy(source, tmp_path / "a")
    assert copy(source, tmp_path / "a", settings=1)
    (tmp_path / "a/out").unlink()
    assert copy(source, tmp_path / "a", settings=1)


def test_a_change_far_upstream_names_the_step_to_rerun(source, tmp_path):
    copy(source, tmp_path / "a")
    copy(tmp_path / "a/out", tmp_path / "b")
    source.write_text("two")
    with pytest.raises(UserError, match="Rerun a"):
        copy(tmp_path / "b/out", tmp_path / "c")


def test_the_users_files_survive(source, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/out").write_text("mine")
    (tmp_path / "a/notes").write_text("notes")
    copy(source, tmp_path / "a")
    assert [(tmp_path / "a" / name).read_text() for name in ("out", ".backup/1/out", "notes")] == [
        "one",
        "mine",
        "notes",
    ]


def test_a_failed_step_leaves_the_old_output(source, tmp_path):
    copy(source, tmp_path / "a")

    def fail(scratch):
        (scratch / "out").write_text("half")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Step("copy", tmp_path / "a", "", "other settings", [source]).run(fail)
    assert (tmp_path / "a/out").read_text() == "one"
