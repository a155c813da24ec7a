"""Usage: splice_config.py TRAIN_CONFIG. Prints the name of the config that makes the frames which its encoder reads."""

import sys
from pathlib import Path

from asrtk.bin.main import exit_on_mistake
from asrtk.config import load_config, to_tree
from asrtk.training.config import TrainConfig

if __name__ == "__main__":
    with exit_on_mistake():
        model = to_tree(load_config(TrainConfig, Path(sys.argv[1])))["model"]
        print("unspliced" if model.get("encoder", {}).get("subsampling_channels") else "splice")
