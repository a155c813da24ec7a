"""One ONNX graph in onnxruntime."""

from pathlib import Path

import numpy as np

from asrtk.errors import UserError


class Session:
    def __init__(self, path: Path, threads: int = 1) -> None:
        """0 threads is one for each core."""
        import onnxruntime  # slow to import, and most commands run no graph

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = threads, 4
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # the search needs the cores too
        try:
            self._session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
        except Exception as error:  # its errors have no base of their own
            reason = str(error).rpartition(" : ")[2][-200:]
            raise UserError(f"{path} cannot be loaded: {reason}", "Copy the whole folder again.") from None
        self.inputs = {one.name: one for one in self._session.get_inputs()}
        self.outputs = {one.name: one for one in self._session.get_outputs()}

    def __call__(self, **inputs: np.ndarray) -> list[np.ndarray]:
        """An input that the graph never reads is no longer in it."""
        return self._session.run(None, {name: inputs[name] for name in self.inputs})

    def zeros(self, name: str) -> np.ndarray:
        kind = self.inputs[name].type.removeprefix("tensor(").removesuffix(")")
        return np.zeros(self.inputs[name].shape, dtype="float32" if kind == "float" else kind)
