import pytest
import torch

from asrtk.models.ctc import CtcConfig
from asrtk.models.directory import Model, ModelSettings
from asrtk.models.transducer import TransducerConfig
from asrtk.models.transfer import transfer
from asrtk.runs.start import Start
from asrtk.text.tokens import TextConfig, Tokenizer


@pytest.mark.parametrize("kind", [TransducerConfig, CtcConfig])
def test_shared_tokens_keep_their_weights_under_new_ids(recipe, kind):
    old = Model.load(path := recipe.path / "exp/rnnt/model")
    tokens = ["<blk>", "<unk>", "▁", "0", "M", "a"]
    settings = ModelSettings(Start(init_dir=path).model_config(kind()))
    new = Model.untrained(settings, old.front_end, Tokenizer(TextConfig(), tokens))
    loaded, lines = transfer(old, new)
    torch.testing.assert_close(new.network.encoder.state_dict(), old.network.encoder.state_dict())
    assert {*new.network.encoder.parameters()} <= {*loaded}
    if kind is CtcConfig:
        assert "New layers, which start at random: output" in lines
        return
    rows = [old.tokenizer.tokens.index(token.lower()) for token in tokens if token != "0"]
    for name in ("joint.output.weight", "joint.output.bias", "predictor.embedding.weight"):
        assert torch.equal(new.network.get_parameter(name)[[0, 1, 2, 4, 5]], old.network.get_parameter(name)[rows])
    assert {"New tokens, which start at random: 0", "Old tokens, not loaded: k é ш"} <= {*lines}


@pytest.mark.parametrize("steps", [1, 2])
def test_every_layer_that_grows_with_the_tokens_follows_them_when_a_letter_is_added(recipe, steps):
    trained = Model.load(recipe.path / "exp/rnnt/model")
    letters = [["a", "k"], ["a", "b", "k"]]
    tokenizers = (Tokenizer(TextConfig(), ["<blk>", "<unk>", "▁", *own]) for own in letters)
    old, new = (Model.untrained(trained.settings, trained.front_end, tokenizer) for tokenizer in tokenizers)
    for model in (old, new):
        model.network.encoder.ctc_steps = steps
        model.network.add_ctc_layer()
    transfer(old, new)
    for name, before in old.network.named_parameters():
        after = new.network.get_parameter(name)
        assert torch.equal(after if after.shape == before.shape else after[[0, 1, 2, 3, 5]], before), name
    hidden = torch.randn(2, 7, old.network.encoder.output_dim)
    torch.testing.assert_close(new.network.ctc_layer(hidden)[..., [0, 1, 2, 3, 5]], old.network.ctc_layer(hidden))
