"""The two models of dual transformation: training each, and having each make data for the other."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

from asrtk.config import BASE_CONFIG_DIR, from_tree, read_settings, recipe_config
from asrtk.recipe.data_steps import dump_set
from asrtk.recipe.effort import training_config
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.methods.dual_data import TARGET_SPEAKER, DualData
from asrtk.recipe.methods.method import Method
from asrtk.recipe.model_steps import label_speech, train_model, train_own_tts, tts_config, with_own_alignment
from asrtk.recipe.shell import read_variables
from asrtk.steps.features import CMVN_FILE
from asrtk.steps.pseudo_label import ConfidenceFilter
from asrtk.steps.synthesis import synthesize_data
from asrtk.steps.texts import plain_texts
from asrtk.steps.training_run import TrainingRun
from asrtk.steps.tts import Aligned
from asrtk.steps.voice_samples import write_samples
from asrtk.tts.script import Texts

_SAMPLES = 10


@dataclass(frozen=True)
class DualConfig:
    """conf/methods/dual.conf explains these."""

    asr_config: str
    splice_config: str
    tts_config: str
    round_ratios: str
    distil_ratio: float
    labelled_ratio: float
    distil_from: str
    text_ratio: float
    rich_settings: str
    generated_settings: str
    scratch_asr: int
    rich_asr: int
    rich_tts: int
    transfer_asr: int
    transfer_tts: int
    round_asr: int
    round_tts: int
    distil_asr: int
    distil_tts: int

    @classmethod
    def load(cls) -> "DualConfig":
        values = {field.name: "" for field in fields(cls)}
        for path in filter(Path.is_file, (BASE_CONFIG_DIR / "methods/dual.conf", Path("conf/dual.conf"))):
            assigned = read_variables(path.read_bytes(), path, values)
            values = {name: assigned.get(name, value) for name, value in values.items()}
        return from_tree(cls, values, origin="conf/dual.conf")


class DualModels:
    """A phase is the name of an experiment, and a start is the phase whose model is fine-tuned, or none."""

    def __init__(self, method: Method, experiment: Experiment, config: DualConfig, data: DualData) -> None:
        self._method = method
        self._experiment = experiment
        self._jobs = experiment.jobs
        self._data = data
        is_head = experiment.has_stored_frames and config.asr_config == "dual_asr"
        self._config = replace(config, rich_settings="", generated_settings="") if is_head else config
        is_recipes_own = is_head or config.asr_config == "train"
        self._asr_conf = training_config(experiment.kind) if is_recipes_own else recipe_config(config.asr_config)
        encoder = (read_settings(self._asr_conf).get("model") or {}).get("encoder") or {}
        subsamples = int(encoder.get("subsampling_channels") or 0) > 0
        self._splice_conf = recipe_config(config.splice_config or ("unspliced" if subsamples else "splice"))

    def exp_dir(self, phase: str) -> Path:
        return Path("exp", self._method.tag_of(phase))

    def _model_of(self, start: str, part: str) -> Path | None:
        return None if start == "none" else self.exp_dir(start) / part

    def _set(self, name: str) -> Aligned:
        return with_own_alignment(self._data.root / name)

    def train_asr(
        self, phase: str, start: str, updates: int, generated: tuple[str, str] | None = None, synthetic_ratio: float = 0
    ) -> None:
        """Train and score a recogniser. `generated` names a labelled set and a spoken one."""
        root = self._data.root
        exp_dir = self.exp_dir(phase)
        is_rich = phase == "rich"
        train = "rich_train" if is_rich else "train"
        sets = {name: self._set(name) for name in (train, *(generated or ()))}
        sets["dev"] = self._set("rich_dev") if is_rich else Aligned(Path("data/dev"), root / "dev_ali")
        init = self._model_of(start, "model")
        encoder = None if init else self._experiment.encoder
        dump = Path("dump/dual", exp_dir.name)
        lang = root / ("rich/lang" if is_rich else "lang")
        for name, aligned in sets.items():
            dump_set(*aligned, dump / name, init or encoder, root / train / CMVN_FILE, self._splice_conf, lang=lang)

        overrides = [f"trainer.updates={updates}", f"data.synthetic_ratio={synthetic_ratio}"]
        overrides += self._config.rich_settings.split() if is_rich else []
        overrides += self._config.generated_settings.split() if generated else []
        overrides += self._experiment.options.set
        run = TrainingRun(dump / train, dump / "dev", exp_dir, self._asr_conf, overrides, encoder, init)
        if generated:
            labelled, spoken = generated
            run = replace(
                run, labelled=dump / labelled, labelled_ratio=self._config.labelled_ratio, synthetic=[dump / spoken]
            )
        train_model(self._jobs, run)
        if not is_rich:
            baselines = self._method.baselines("scratch", "transfer", "dual")
            self._method.run_recipe("--stage=6", f"--tag={exp_dir.name}", f"--lm={root.absolute()}/lm", baselines)

    def train_tts(self, phase: str, start: str, updates: int, own_set: str, generated: str = "") -> None:
        """It draws one generated utterance for each real one."""
        tts_dir = self.exp_dir(phase) / "voice"
        sets = [self._set(name) for name in (own_set, generated) if name]
        overrides = [f"trainer.updates={updates}", f"data.synthetic_ratio={1 if generated else 0}"]
        conf = recipe_config(self._config.tts_config)
        train_own_tts(self._jobs, sets, tts_dir, conf, overrides, init=self._model_of(start, "voice"))
        if phase != "rich":
            write_samples(tts_dir, Path("data/dev/text"), tts_dir.with_name("samples"), TARGET_SPEAKER, _SAMPLES, 0)

    def label(self, phase: str, out_set: str) -> None:
        root = self._data.root
        speech = root / "untranscribed"
        label_speech(self._jobs, self.exp_dir(phase), self._data.gmm_dir, speech, root / out_set, ConfidenceFilter())

    def speak_for_asr(self, phase: str, judge: str, labelled: str, out_set: str, seed: int) -> None:
        """On an encoder, unit selection speaks in its frames, from the transcribed and the labelled speech."""
        tts_dir = self.exp_dir(phase) / "voice"
        if self._experiment.has_stored_frames:
            tts_dir = tts_dir.with_name(f"units_{out_set}")
            sets = [self._set("train"), self._set(labelled)]
            train_own_tts(self._jobs, sets, tts_dir, tts_config("units"), encoder=self._experiment.encoder)
        self._speak(tts_dir, judge, out_set, seed)

    def speak_as_target(self, phase: str, judge: str, out_set: str) -> None:
        self._speak(
            self.exp_dir(phase) / "voice", judge, out_set, 0, [f"speaker={TARGET_SPEAKER}", "sampling.texture=0"]
        )

    def _speak(self, tts_dir: Path, judge: str, out_set: str, seed: int, overrides: Sequence[str] = ()) -> None:
        """Speak a sample of the text."""
        experiment = self._experiment
        judge_dir = None if experiment.has_stored_frames else self.exp_dir(judge) / "model"  # it must read filterbanks
        overrides = ["copies=0", f"text_ratio={self._config.text_ratio}", *overrides]
        seed += 100 * self._jobs.seed
        with plain_texts(experiment.texts, experiment.import_config().tiers) as unpaired:
            texts = Texts(self._data.root / "train/text", unpaired, experiment.held_out_texts)
            synthesize_data(tts_dir, texts, *self._set(out_set), recipe_config("synthesis"), overrides, seed, judge_dir)
