"""Pairing two sets one to one, by the Hungarian method."""

import numpy as np


def best_pairs(gains: np.ndarray) -> list[tuple[int, int]]:
    """Return the min(R, C) pairs (row, column) whose gains (R, C) have the highest sum."""
    if gains.shape[0] > gains.shape[1]:
        return sorted((row, column) for column, row in best_pairs(gains.T))
    rows, columns = gains.shape
    row_prices = np.zeros(rows)
    column_prices = np.zeros(columns + 1)
    owners = np.full(columns + 1, -1)  # the last column stands for the row that is being placed
    for row in range(rows):
        column = columns
        owners[column] = row
        distances = np.full(columns, np.inf)
        came_from = np.zeros(columns, dtype=int)
        is_reached = np.zeros(columns + 1, dtype=bool)
        while (owner := owners[column]) >= 0:
            is_reached[column] = True
            costs = -gains[owner] - row_prices[owner] - column_prices[:-1]
            is_nearer = ~is_reached[:-1] & (costs < distances)
            distances[is_nearer] = costs[is_nearer]
            came_from[is_nearer] = column
            column = int(np.where(is_reached[:-1], np.inf, distances).argmin())
            step = distances[column]
            row_prices[owners[is_reached]] += step
            column_prices[is_reached] -= step
            distances[~is_reached[:-1]] -= step
        while column != columns:
            owners[column] = owners[came_from[column]]
            column = came_from[column]
    return sorted((int(row), column) for column, row in enumerate(owners[:-1]) if row >= 0)
