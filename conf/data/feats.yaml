# The features of a recipe. For MFCCs, make the base mfcc.yaml.
base: fbank.yaml
