"""A w2v-BERT of a few thousand random weights."""

import torch
import transformers

SHAPE = {"hidden_size": 64, "num_hidden_layers": 3, "num_attention_heads": 2, "intermediate_size": 96}
SHAPE |= {"conv_depthwise_kernel_size": 5, "left_max_position_embeddings": 6, "right_max_position_embeddings": 2}


def save_w2v_bert(folder, noise=0.08):
    torch.manual_seed(0)
    model = transformers.Wav2Vec2BertModel(transformers.Wav2Vec2BertConfig(**SHAPE)).eval()
    for name, parameter in model.named_parameters():  # so that no two norms or biases are alike, and distances count
        parameter.data += noise * (10 if "distance" in name else 1) * torch.randn_like(parameter)
    model.save_pretrained(folder)
    return model
