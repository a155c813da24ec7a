base: adapted.yaml
