"""Files that may hold transcripts in a format that is not read, and how to convert each."""

from collections.abc import Container, Iterable
from pathlib import Path

from asrtk.corpus.audio_index import stem_of
from asrtk.corpus.formats.documents import is_notes
from asrtk.corpus.scan.entries import SkipLog

_WAYS = {
    ".doc .rtf .odt .pages .wpd .html .htm": "Open it in a word processor, and save it as .docx or as plain text.",
    ".pdf": "Copy its text into a .txt file.",
    ".numbers .xlsb .parquet .arrow .mdb .accdb .sqlite": "Export it as CSV, with headings such as path,text.",
    ".trs .flextext .tbt .sht .sfm": "Import it into ELAN (File, Import), and save that.",
    ".xml": "If it is a transcript, as Pangloss's are, convert it to an ELAN file or to a CSV table.",
    ".exb": "Export it from EXMARaLDA as an ELAN file.",
    ".ass .ssa .sbv .sub .ttml .dfxp .smi .scc .lrc": "Convert it to .srt, with a subtitle editor.",
    ".stm .ctm .trn .wrd .par": "Make a table of it, with the headings path,start,end,text.",
    ".aup .aup3": "Export its labels from Audacity, as a .txt file beside the recording.",
    ".collection": "Open it in Praat, and save each TextGrid as a text file.",
    ".zip .tar .tgz .gz .rar .7z": "Unpack it.",
}
_REMEDIES = {suffix: way for suffixes, way in _WAYS.items() for suffix in suffixes.split()}
_NO_TEXT = {".pfsx", ".jpg", ".jpeg", ".png", ".meta", ".pk", ".pkf", ".sfk", ".npy", ".thm", ".md5"}
_ANY = "If it is a transcript, save it as plain text, as an ELAN file, or as a CSV table."


def list_unsupported(files: Iterable[Path], stems_without_text: Container[str], skips: SkipLog) -> None:
    """Those of a known kind, and any other that is named after a recording with no transcript."""
    for path in files:
        suffix = path.suffix.lower()
        is_beside = suffix not in _NO_TEXT and stem_of(path) in stems_without_text
        if (suffix in _REMEDIES or is_beside) and not is_notes(path):
            skips.skip("files in formats that are not read", f"{path}: {_REMEDIES.get(suffix, _ANY)}")
