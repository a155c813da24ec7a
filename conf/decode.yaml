method: beam # or greedy
beam: 8
threshold: 8.0 # drop hypotheses this far below the best, in log probability
max_tokens_per_frame: 4
