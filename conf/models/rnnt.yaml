# An RNN-T that trains in minutes on two cores.
model:
  type: transducer
  encoder: {type: blstm, layers: 3, hidden: 128, dropout: 0.1}
  predictor: {type: stateless, dim: 128, context: 2, dropout: 0.15} # or {type: lstm, dim: 128, layers: 1}
  joint_dim: 192

objective:
  type: transducer
  alpha: 0.1 # the weight of the alignment loss
  lattice: band # or full
  left_ms: 60 # the band lets a token be emitted this long before its span
  right_ms: 60 # and this long after
  ctc_weight: 0 # auxiliary losses on the encoder: CTC,
  frame_weight: 0 # and cross-entropy against the alignment

data:
  batch_seconds: 50 # of real speech. Synthetic speech comes on top.
  max_seconds: 60 # longer utterances are listed and left out
  synthetic_ratio: 0.25 # synthetic utterances for each real one
  paired_share: 0 # of the real utterances, which come with a synthetic copy: see consistency.yaml
  skip_suspects: false # leave out the transcripts that the corpus report finds probably wrong

augment: # the largest amounts that may be drawn
  time_stretch: 0.1
  freq_warp: 0.08 # as of another speaker
  gain_db: 6
  tilt_db: 4 # as of another microphone
  noise_chance: 0 # of noise, 10 to 30 dB below the speech
  reverb_chance: 0
  telephone_chance: 0.2 # of losing all above 4 kHz
  hiss_chance: 0.3 # of faint white noise, as in a recording that was made too quietly
  freq_masks: 0 # SpecAugment's masks, over frequency and over time
  freq_mask_share: 0.15
  time_masks_per_second: 0.5
  time_mask_ms: 100
  trim_pauses: 0 # the chance that a pause is cut short, which saves time
  shuffle_words: 0 # the chance of a cut before a word; the phrases between cuts change places

trainer:
  updates: 3600
  accumulate: 1 # batches for each update, in each process
  warmup: 100
  optimizer: muon # or adamw, with a learning rate near 4e-3 and a weight decay near 0.05
  learning_rate: 7e-3
  init_learning_rate: 2e-3 # for the weights that run.sh --init loads, which get AdamW and no decay
  weight_decay: 1.0 # strong, or an hour of speech is learnt by heart
  max_gradient_norm: 5
  validate_every: 300 # updates between dev evaluations, each of which saves a checkpoint
  average: 3 # the best checkpoints on dev
  matmul: auto # or default, onednn, or bfloat16, which is mixed precision
