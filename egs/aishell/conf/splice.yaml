base: unspliced.yaml
