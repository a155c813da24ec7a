"""Run one round of self-training on --untranscribed DIR, beside the model that it improves on.

exp/rnnt labels the speech, and is trained first only if there is none. exp/pseudo is then trained afresh, as by
run.sh --teacher exp/rnnt --tag pseudo.
"""

from collections.abc import Sequence
from pathlib import Path

from asrtk.recipe.methods.method import Method, method_parser


def main(arguments: Sequence[str]) -> None:
    method = Method(method_parser("pseudo_label", __doc__, "pseudo"), arguments, ["pseudo"])
    options = method.plan().options
    teacher = Path("exp/rnnt").absolute()
    if options.train_minutes and (teacher / "model").exists():  # it may know the transcripts that are to be withheld
        teacher = teacher.with_name(f"rnnt_{options.train_minutes}_minutes")
    if not (teacher / "model/model.yaml").exists():
        method.run_recipe(f"--tag={teacher.name}", as_script="run.sh")
    method.defaults.append(f"--init={options.init}" if options.init else f"--pretrained={options.pretrained}")
    method.defaults.append(f"--baselines={teacher.name}")
    method.run_recipe(f"--teacher={teacher}", f"--tag={method.tag_of('pseudo')}")
