# The recogniser of utils/methods/dual.sh: a banded transducer on a small Conformer, which learns minutes of speech
# less by heart than a BLSTM does. It reads the frames of unspliced.yaml.
base: finetune.yaml
data:
  skip_suspects: true

augment: # strong, or it unlearns the speakers of the rich languages
  time_stretch: 0.2
  freq_warp: 0.2
  tilt_db: 8
  noise_chance: 0.4
  reverb_chance: 0.3
  freq_masks: 2
  time_masks_per_second: 2
  shuffle_words: 0.5

trainer:
  validate_every: 200
  init_learning_rate: 2e-3
