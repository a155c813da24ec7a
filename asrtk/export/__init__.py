"""Models as ONNX graphs, and recognition with those."""
