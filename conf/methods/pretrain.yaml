# Contrastive pretraining with the TTS in the loop. The encoder is that of finetune.yaml.
model:
  type: encoder
  encoder: {type: conformer, layers: 4, dim: 144, heads: 4, feed_forward: 384, kernel: 9, subsampling_channels: 32}

objective:
  type: pretrain
  mask_starts: 0.15 # the share of the 40 ms steps that start a masked span
  mask_span: 2 # about a letter, so that the decoders can still read
  distractors: 50
  temperature: 0.1
  quantiser: {groups: 2, codes: 64, dim: 64}
  diversity_weight: 0.1 # guards against the collapse of the codebook
  decoder_weight: 1.0 # of each auxiliary decoder
  decoder: transducer # or ctc, attention; over the recipe's tokens
  second_decoder: ctc # over phonemes or word pieces
  use_transcripts: true # the decoders read the transcribed speech too
  hccr_weight: 0.2 # 0 nearly halves the time

data:
  batch_seconds: 34 # of real speech
  text_ratio: 0.5 # synthetic utterances in a batch, for each real one
  text_after_epochs: 1

augment:
  time_stretch: 0.2
  freq_warp: 0.06
  gain_db: 4
  tilt_db: 4
  freq_masks: 1
  shuffle_words: 0.3

trainer:
  updates: 3400
  warmup: 100
  learning_rate: 7e-3
  weight_decay: 0.5
  validate_every: 200
  average: 0 # the targets move, so dev losses cannot rank checkpoints
