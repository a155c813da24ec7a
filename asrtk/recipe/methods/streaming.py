"""Train recognisers that stream, on one encoder, and measure each by chunk size in its by_chunk.md.

  exp/cif          the non-autoregressive model, by conf/cif.yaml
  exp/rnnt_stream  a transducer, by conf/rnnt_stream.yaml
  exp/cif_full     on request: the first with full context, which shows what streaming costs

They read filterbanks. With --teacher exp/rnnt, a model on a pretrained encoder gives them labels and alignments.
"""

from collections.abc import Sequence

from asrtk.errors import UserError
from asrtk.recipe.methods.method import Method, method_parser

_SYSTEMS = {
    "cif": ["--set=@conf/cif.yaml", "--by-chunk=true"],
    "rnnt_stream": ["--set=@conf/rnnt_stream.yaml", "--by-chunk=true"],
    "cif_full": ["--set=@conf/cif.yaml", "--set=model.encoder.chunk=1000", "--set=model.encoder.train_chunks=[]"],
}


def main(arguments: Sequence[str]) -> None:
    parser = method_parser("streaming", __doc__, "cif rnnt_stream")
    parser.add_argument("--pretrained", default="none", help="only none")
    method = Method(parser, arguments, [*_SYSTEMS])
    if method.args.pretrained != "none":
        raise UserError(
            "A pretrained encoder hears the whole utterance, so it cannot stream.", "Pass its model as --teacher."
        )
    shared = [*method.defaults, "--pretrained=none", "--tts=false", "--without-lm=true"]
    for system in method.args.systems:
        method.defaults = [*shared, *_SYSTEMS[system], method.baselines("rnnt_stream", "cif_full")]
        method.run_recipe(f"--tag={method.tag_of(system)}")
