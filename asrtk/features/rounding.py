"""Frames at a byte for each value."""

import numpy as np


def to_bytes(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(T, D) -> each column's lowest value and step (2, D), and the steps above that (T, D)."""
    low = frames.min(axis=0)
    step = np.maximum(frames.max(axis=0) - low, 1e-6) / 255
    return np.stack([low, step]), ((frames - low) / step).round().astype(np.uint8)


def from_bytes(scales: np.ndarray, codes: np.ndarray) -> np.ndarray:
    frames = codes.astype(np.float32)
    frames *= scales[1]
    frames += scales[0]
    return frames
