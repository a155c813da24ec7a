"""The data of dual transformation. Its tokens, LM and aligner are made anew, from the user's few sets alone."""

from collections.abc import Sequence
from pathlib import Path

from asrtk.config import recipe_config
from asrtk.corpus.scan.config import ImportConfig
from asrtk.kaldi.datadir import DataDir
from asrtk.kaldi.edit import combine, renamed, without_clashes
from asrtk.recipe.data_steps import collect_speech, extract_features, train_own_aligner
from asrtk.recipe.experiment import Experiment
from asrtk.recipe.methods.method import Method, run_script
from asrtk.steps.aligner import align
from asrtk.steps.corpus import import_corpus
from asrtk.steps.lm import train_lm
from asrtk.steps.texts import plain_texts
from asrtk.steps.tokens import train_tokens

TARGET_SPEAKER = "voice"
# With so little speech, a quick flat start leaves the rarer voices stuck in wrong alignments.
_CAREFUL_ALIGNER = ("iterations=60", "train_beam=1000", "gaussians=400")


class DualData:
    def __init__(self, method: Method, experiment: Experiment) -> None:
        self._method = method
        self._experiment = experiment
        self._jobs = experiment.jobs
        self.root = Path("data", method.tag_of("dual"))
        self.gmm_dir = Path("exp/gmm", method.tag_of("dual"))

    def prepare(self) -> None:
        method = self._method
        experiment = self._experiment
        root = self.root
        method.run_recipe("--stop-stage=1")
        config = experiment.import_config()
        held_out = experiment.held_out
        import_corpus(method.absolute(method.args.voice), root / "voice", config, False, held_out, TARGET_SPEAKER)
        import_corpus(
            method.absolute(method.args.transcribed), root / "others", config, False, [*held_out, root / "voice"]
        )
        combine(without_clashes([DataDir.load(root / name) for name in ("voice", "others")])).write(root / "train")
        recordings = [method.absolute(method.args.untranscribed)]
        minutes = experiment.options.untranscribed_minutes
        collect_speech(self._jobs, recordings, minutes, [root / "train"], held_out, root / "untranscribed", config)

        train_tokens([root / "train"], root / "lang", recipe_config("text"), [])
        with plain_texts(experiment.texts, config.tiers) as texts:
            train_lm(
                root / "lang", root / "lm", [root / "train/text"], texts, experiment.held_out_texts, recipe_config("lm")
            )

        self._align_by_own_aligner(root / "train", self.gmm_dir, _CAREFUL_ALIGNER)
        extract_features(self._jobs, [root / "voice"])
        align(self.gmm_dir, root / "voice", root / "voice/ali", self._jobs.train_launcher)
        align(self.gmm_dir, Path("data/dev"), root / "dev_ali", self._jobs.train_launcher)

    def prepare_rich(self) -> None:
        """Join the train and dev sets of the rich languages' recipes, and align them."""
        root = self.root
        for name in ("train", "dev"):
            recipes = map(self._method.absolute, self._method.args.rich)
            parts = [self._rich_part(recipe, name, f"lang{number}") for number, recipe in enumerate(recipes, 1)]
            combine(parts).write(root / f"rich_{name}")
        gmm_dir = Path("exp/gmm", self._method.tag_of("rich"))
        self._align_by_own_aligner(root / "rich_train", gmm_dir)
        extract_features(self._jobs, [root / "rich_dev"], self._experiment.encoder)
        align(gmm_dir, root / "rich_dev", root / "rich_dev/ali", self._jobs.train_launcher)
        train_tokens([root / "rich_train"], root / "rich/lang", recipe_config("text"), [])

    def _rich_part(self, recipe: Path, name: str, language: str) -> DataDir:
        if not (recipe / "data" / name / "text").exists():
            run_script(recipe, ["--stop-stage=1", "--pretrained=none"])
        imported = self.root / f"rich/{language}_{name}.imported"
        import_corpus(recipe / "data" / name, imported, ImportConfig(allow_commands=True))
        return renamed(DataDir.load(imported), f"{language}-".__add__, f"{language}-".__add__)

    def _align_by_own_aligner(self, data_dir: Path, gmm_dir: Path, overrides: Sequence[str] = ()) -> None:
        encoder = self._experiment.encoder
        extract_features(self._jobs, [data_dir], encoder, with_copies=True)
        train_own_aligner(self._jobs, data_dir, gmm_dir, encoder, overrides)
        align(gmm_dir, data_dir, data_dir / "ali", self._jobs.train_launcher)
