"""The scripts with Kaldi's names."""

import subprocess

import pytest
import toy

from asrtk.errors import UserError
from asrtk.kaldi.datadir import DataDir

KALDI_STYLE = r"""
utils/utt2spk_to_spk2utt.pl data/utt2spk >spk2utt
utils/spk2utt_to_utt2spk.pl <spk2utt | utils/filter_scp.pl <(head -n 2 data/text) >two
printf 'gone x\n1 y\n' >data/accents
utils/fix_data_dir.sh --spk-extra-files accents data
test "$(cat data/accents)" = "1 y"
utils/data/validate_data_dir.sh --no-feats data
test "$(utils/make_absolute.sh data/../data) $(utils/make_absolute.sh data/text)" = "$PWD/data $PWD/data/text"
printf 'num_jobs=3\r\nnote=config\r\n' >my.conf
num_jobs=1 note='' fast=false && set -- --note 'a $(b)' --config my.conf --fast=true rest --more
. utils/parse_options.sh
test "$num_jobs $note $fast $*" = '3 a $(b) true rest --more'
for wrong in "--fast yes" "--unknown 1" "--note"; do (set -- $wrong && . utils/parse_options.sh) && exit 1; done
utils/run.pl -tc 1 -l mem=1G JOB=1:2 log/JOB.log cat 'data/*2spk' '>oJOB'
cmp o2 data/utt2spk
utils/subset_data_dir.sh --first data 4 first
utils/copy_data_dir.sh --utt-prefix x- --spk-prefix x- first copy
utils/combine_data.sh both data copy
utils/perturb_data_dir_speed_3way.sh first fast
utils/split_data.sh both 2
utils/run.pl JOB=1:2 log/JOB.log echo %WER JOB.5 \> werJOB
grep WER wer1 wer2 | utils/best_wer.sh
"""


@pytest.fixture
def data(tmp_path):
    toy.write_data_dir(tmp_path / "data", 9, seed=0)
    return tmp_path / "data"


def test_a_script_written_for_kaldi_runs(data, tmp_path):
    (tmp_path / "utils").symlink_to(toy.ROOT / "utils")
    done = subprocess.run(["bash", "-eo", "pipefail", "-c", KALDI_STYLE], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1:] == ["%WER 1.5 wer1"], done.stderr
    assert (tmp_path / "two").read_text() == "1-0-000 1\n13-0-001 13\n"
    sizes = {name: len(DataDir.load(tmp_path / name).utterances) for name in ("first", "both", "fast")}
    assert sizes == {"first": 4, "both": 13, "fast": 12}
    halves = [DataDir.load(tmp_path / f"both/split2/{n}").by_speaker() for n in (1, 2)]
    assert halves[0] | halves[1] == DataDir.load(tmp_path / "both").by_speaker()


@pytest.mark.parametrize(("way", "count", "size", "speakers"), [("--per-spk", 2, 6, 3), ("--speakers", 4, 6, 2)])
def test_subsets_by_speaker(data, asrtk, tmp_path, way, count, size, speakers):
    asrtk("subset-data-dir", way, data, count, tmp_path / "out")
    subset = DataDir.load(tmp_path / "out")
    assert (len(subset.utterances), len(subset.by_speaker())) == (size, speakers)


def test_combining_refuses_one_id_for_two_utterances(data, asrtk, tmp_path):
    toy.write_data_dir(tmp_path / "other", 3, seed=0)
    with pytest.raises(UserError, match="--utt-prefix"):
        asrtk("combine-data", tmp_path / "out", data, tmp_path / "other")


@pytest.mark.parametrize("cut", [(False, False, False), (True, False, True), (False, True, True), (True, True, True)])
def test_clashing_ids_are_renamed_and_keep_their_audio_and_text(asrtk, tmp_path, cut):
    folders, said = [tmp_path / name for name in "abc"], {}
    for folder, is_cut in zip(folders, cut, strict=True):
        folder.mkdir()
        recordings = ["1", "1-2", folder.name]  # the second is what a first renaming would give
        utterances = {f"{key}-{folder.name}-start" if is_cut else key: key for key in recordings}
        (folder / "wav.scp").write_text("".join(f"{key} {folder}/{key}.wav\n" for key in recordings))
        (folder / "text").write_text("".join(f"{key} {folder.name}{key}\n" for key in utterances))
        if is_cut:
            (folder / "segments").write_text("".join(f"{key} {whole} 0 1\n" for key, whole in utterances.items()))
        said |= {f"{folder.name}{key}": f"{folder}/{whole}.wav" for key, whole in utterances.items()}
    asrtk("combine-data", "--rename-clashes", tmp_path / "out", *folders)
    out = DataDir.load(tmp_path / "out")
    assert {out.text[key]: out.source(out.segment(key).recording) for key in out.utterances} == said
    assert {*DataDir.load(folders[0]).utterances} <= {*out.utterances} and "c" in out.tables["wav.scp"]


def test_speakers_come_from_spk2utt_or_are_the_utterances(data):
    (data / "utt2spk").unlink()
    assert len(DataDir.load(data).by_speaker()) == 9
    (data / "spk2utt").write_text(f"all {' '.join(DataDir.load(data).utterances)}\n", encoding="utf-8")
    assert list(DataDir.load(data).by_speaker()) == ["all"]


def test_kaldi_cuts_an_imported_recording(data, asrtk, kaldi, tmp_path):
    (data / "audio/1-0-000.srt").write_text("00:00:00,100 --> 00:00:00,600\nka\n")
    asrtk("import-corpus", data / "audio", out := tmp_path / "out")
    kaldi("extract-segments", f"scp:{out}/wav.scp", out / "segments", f"ark:{out}/cut.ark")
    kaldi("compute-fbank-feats", "--snip-edges=false", f"ark:{out}/cut.ark", f"ark:{out}/feats.ark")
    assert kaldi("feat-to-len", f"ark:{out}/feats.ark", "ark,t:-").split() == [*DataDir.load(out).utterances, "50"]
