# What run.sh --effort high lays over the training settings.
model:
  encoder: {layers: 4}
trainer:
  updates_for_an_hour: 4800
