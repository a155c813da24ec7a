token_order: 7 # for characters; about 4 suits word pieces and Chinese
word_order: 3 # 0 for no word LM, and 1 for a word list with frequencies
arpa: true # also write ARPA files, which asrtk itself does not need
