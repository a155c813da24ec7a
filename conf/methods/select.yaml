count: 10000 # sentences to select
sampled: 0 # further ones to draw from the in-domain LM
min_words: 4
order: 4 # of the LMs, which are over the recipe's tokens
background_chars: 1000000 # the most that each fold's LM is trained on
