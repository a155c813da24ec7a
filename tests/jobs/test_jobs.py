import pytest

from asrtk.errors import UserError
from asrtk.jobs.launch import Launcher


def test_each_job_has_a_log_that_ends_with_its_code(asrtk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UserError, match=r"1 of 3 jobs failed.\nSee log/2"):
        asrtk("run", "--mem", "2G", "JOB=1:3", "log/JOB", "test", "JOB", "!=", "2")
    assert ["code 0" in (tmp_path / f"log/{n}").read_text().splitlines()[-1] for n in (1, 2, 3)] == [True, False, True]


def test_arguments_stay_text_and_pipes_work(asrtk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    asrtk("run", "log", "echo", "$(echo a); b", "|", "tr", "b", "c", ">", "out")
    assert (tmp_path / "out").read_text() == "$(echo a); c\n"


@pytest.mark.parametrize("jobs", [1, 2, 3, 50])
def test_shards_keep_every_item_and_part_no_group(jobs):
    groups = [[1], [2, 3, 4], [5], [6]]
    shards = Launcher(jobs).shards(groups)
    assert sum(shards, []) == [1, 2, 3, 4, 5, 6]
    assert min(jobs, 2) <= len(shards) <= jobs
    assert all(shards) and any({2, 3, 4} <= set(shard) for shard in shards)
