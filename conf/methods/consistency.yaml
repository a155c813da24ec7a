# Settings that utils/methods/consistency.sh lays over a recipe's training config.
objective:
  synthetic_weight: 0.5 # of a synthetic utterance's own loss
  consistency:
    weight: 0.1
    over: vocabulary # or labels: the transcript's, and one bin for all the others
    stop_gradient: none # or real, synthetic: the side that only teaches

data:
  paired_share: 0.5 # of the real utterances, which come with a synthetic copy
  synthetic_ratio: 0.5 # further stored synthetic utterances for each real one, on filterbanks

augment:
  noise_chance: 0 # raise these two if the model will hear rougher audio than it is trained on
  reverb_chance: 0
