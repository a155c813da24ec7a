# The recogniser of utils/methods/dual.sh: a banded transducer on a small Conformer, which learns minutes of speech
# less by heart than a BLSTM does. It reads the frames of unspliced.yaml.
base: finetune.yaml
data:
  skip_suspects: true

trainer:
  validate_every: 200
  init_learning_rate: 2e-3
