# The encoder of both streaming models. Lengths are in frames of 30 ms.
model:
  encoder:
    type: chunked
    layer: lstm # or dfsmn, transformer
    layers: 3
    dim: 256
    chunk: 20
    train_chunks: [5, 10, 20, 20, 40] # each batch draws one, so that the model serves them all
    look_ahead: 10
    dropout: 0.1
