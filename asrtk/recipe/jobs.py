"""Where a recipe's steps run: the options that every step takes, and the launchers of cmd.sh."""

import os
from dataclasses import dataclass, field

from asrtk.jobs.launch import Launcher


def _from_cmd_sh(name: str) -> str:
    return field(default_factory=lambda: os.environ.get(name, ""))


@dataclass(frozen=True)
class Jobs:
    nj: int = 1
    ngpu: str = "auto"  # or a number. With auto, only a frozen encoder looks for one.
    processes: int = 1
    seed: int = 0
    quick: bool = False
    train_cmd: str = _from_cmd_sh("train_cmd")
    decode_cmd: str = _from_cmd_sh("decode_cmd")
    cuda_cmd: str = _from_cmd_sh("cuda_cmd")
    device: str = ""  # where the user has named one for a step

    @property
    def gpus(self) -> int:
        return 0 if self.ngpu == "auto" else int(self.ngpu)

    @property
    def train_launcher(self) -> Launcher:
        return Launcher(self.nj, self.train_cmd)

    @property
    def decode_launcher(self) -> Launcher:
        return Launcher(self.nj, self.decode_cmd)

    def device_for(self, cmd: str = "") -> str:
        """Return the device of a launcher's jobs, or without one that of this process.

        Where training goes to a cluster, only its jobs use a GPU, whatever this machine has.
        """
        is_beside_cluster = Launcher(1, cmd).is_local and not Launcher(1, self.cuda_cmd).is_local
        return self.device or ("cpu" if not self.gpus or is_beside_cluster else "cuda")

    @property
    def extractor_device(self) -> str:
        return "auto" if self.ngpu == "auto" and not self.device else self.device_for(self.train_cmd)
