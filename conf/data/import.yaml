tiers: [] # the ELAN or Praat tiers that hold the transcript: names, globs or types
channel: 0 # from 1; 0 mixes them
channels: {} # by tier or speaker, where each had a microphone, such as {Ana: 1, Ben: 2}
max_seconds: 60 # a longer utterance is listed and left out
cut_seconds: 12 # untranscribed recordings are cut at pauses into parts no longer than this
detect_speech: true # keep only the speech in them; false keeps all that is not quiet
allow_commands: false # run the commands in the wav.scp of a Kaldi directory that is imported
