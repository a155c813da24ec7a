"""Train recognisers of one size, augmentation and schedule, with the same real speech in each batch, and compare them.

  exp/real         on real speech alone
  exp/tts          with synthetic speech mixed in, exactly as the next has it
  exp/consistency  with the consistency term too

The settings are conf/consistency.yaml, and the TTS is --tts-engine units.
"""

from collections.abc import Sequence

from asrtk.recipe.methods.method import Method, method_parser

_NO_TERM = "--set=objective.consistency.weight=0"
_SYSTEMS = {
    "real": ["--tts=false", "--set=data.paired_share=0", "--set=data.text_ratio=0", _NO_TERM],
    "tts": ["--tts=true", _NO_TERM],
    "consistency": ["--tts=true"],
}


def main(arguments: Sequence[str]) -> None:
    method = Method(method_parser("consistency", __doc__, " ".join(_SYSTEMS)), arguments, [*_SYSTEMS])
    method.defaults += ["--tts-engine=units", "--set=@conf/consistency.yaml", "--without-lm=true"]
    method.defaults.append(method.baselines("real", "tts"))
    for system in method.args.systems:
        method.run_recipe(f"--tag={method.tag_of(system)}", *_SYSTEMS[system])
