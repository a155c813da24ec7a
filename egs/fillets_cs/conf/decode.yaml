base: decode.yaml
