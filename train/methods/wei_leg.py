"""Wei et al. (2021), from an ankle sensor to the knee and ankle."""

from train.methods._wei import Wei

METHOD = Wei("left_ankle", "not evaluated", steps=2000, movement={"table_tasks": 0, "impaired": 0})
