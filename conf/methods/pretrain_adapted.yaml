# In place of pretrain.yaml on w2v-BERT: its upper layers go on pretraining, under the head.
base: pretrain_head.yaml
model:
  encoder:
    type: adapted
    head: {input_dropout: 0.2, channel_dropout: 0.2, babble: 0.6, dropout: 0.15} # fine-tuning keeps these

objective:
  hccr_weight: 0 # it would double the time

data:
  batch_seconds: 16

trainer:
  updates: 600
