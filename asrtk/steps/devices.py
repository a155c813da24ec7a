"""Fitting a step's jobs to its device."""

from asrtk.jobs.launch import Launcher


def on_device(launcher: Launcher, device: str) -> tuple[Launcher, str]:
    """The launcher and the device of the jobs. One job keeps a GPU busy.

    A cluster is asked for a GPU only if the user named one, as this machine's says nothing of its nodes.
    """
    if device == "auto" and launcher.is_local:
        from asrtk.nn.devices import usable_device  # loads torch, which a run with nothing to do does not need

        found = usable_device(device).type
        return launcher if found == "cpu" else Launcher(1, launcher.cmd), found
    if device in ("auto", "cpu"):
        return launcher, "cpu"
    return Launcher(1, launcher.cmd and f"{launcher.cmd} --gpu 1"), device
