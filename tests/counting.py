"""A map that counts its own calls, independently of the library's tally."""

import opsplit as ops


class Counting(ops.LinearMap):
    def __init__(self, matrix):
        super().__init__(matrix.shape[1], matrix.shape[0])
        self.matrix, self.forwards, self.backwards = matrix, 0, 0

    def forward(self, x):
        self.forwards += 1
        return self.matrix @ x

    def backward(self, y):
        self.backwards += 1
        return self.matrix.T @ y
