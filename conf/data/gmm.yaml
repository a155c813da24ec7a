states_per_unit: 3 # a unit lasts at least 10 ms a state
gaussians: 1000
iterations: 25
pause_probability: 0.2
share_accents: false # one model for a, á and à, as where accents write tone
split_syllables: false # model Chinese characters by their pinyin, and Hangul by its jamo
