base: tts.yaml
