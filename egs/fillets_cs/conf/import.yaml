base: import.yaml
tiers: []
channel: 0
max_seconds: 60.0
