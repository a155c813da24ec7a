# Each frame with 3 neighbours to its left and 1 to its right, then every third frame: 30 ms.
left: 3
right: 1
stride: 3
