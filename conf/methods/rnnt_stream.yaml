# The streaming transducer, as utils/methods/streaming.sh lays it over a recipe's training config.
base: chunked.yaml
model:
  type: transducer

objective:
  type: transducer
