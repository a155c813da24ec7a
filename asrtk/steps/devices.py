"""Fitting a step's jobs to its device."""

from asrtk.jobs.launch import Launcher


def on_device(launcher: Launcher, device: str) -> Launcher:
    """One job keeps a GPU busy. A cluster is asked for a GPU only if the user named one."""
    if device == "auto":
        from asrtk.nn.tensors import usable_device  # loads torch, which a run with nothing to do does not need

        return launcher if usable_device(device).type == "cpu" else Launcher(1, launcher.cmd)
    return launcher if device == "cpu" else Launcher(1, launcher.cmd and f"{launcher.cmd} --gpu 1")
