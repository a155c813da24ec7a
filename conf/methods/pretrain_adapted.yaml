# In place of pretrain.yaml on w2v-BERT: its upper layers go on pretraining, under the head.
base: pretrain_head.yaml
model:
  encoder:
    type: adapted

objective:
  hccr_weight: 0 # it would double the time

data:
  batch_seconds: 16
