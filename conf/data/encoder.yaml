# How the encoder that run.sh --pretrained names makes the recipe's features.
frozen: false # true does this for Whisper and wav2vec2 too, which are otherwise trained. w2v-BERT is always frozen.
layers: [6, 8] # whose outputs are joined, from 1. Time grows with the highest, and disk with their number.
splice: {left: 0, right: 1, stride: 2} # pairs of frames, which gives 40 ms
telephone_share: 0.25 # of the training utterances, which are stored through 8 kHz too
