method: beam # or greedy
beam: 8
threshold: 6.0 # drop hypotheses this far below the best, in log probability
max_tokens_per_frame: 4
ctc_weight: 0.5 # of an attention model's CTC layer
chunk_ms: 0 # of a model that streams; 0 keeps its own
pause_ms: 800 # with no token, which ends an utterance of a stream
phase_gain: 1.0 # how firmly a CIF model's weights are kept in step
speech_detector: auto # or silero, none; auto uses Silero if it took the training set for speech
segment_scale: 1.0 # makes a draft's segments about this many times as long as those of the transcripts
tune_minutes: 10 # of dev speech, on which stage 6 looks for better values of the first five weights below; 0 keeps them
fusion:
  lm_weight: 0.7
  word_share: 0.2 # of the word LM, mixed with the token LM
  token_bonus: 0.6
  word_bonus: 0.0 # for each space
  ilm_weight: 0.4 # how much of the transducer's internal LM is subtracted
  hotword_bonus: 1.0 # for each letter
