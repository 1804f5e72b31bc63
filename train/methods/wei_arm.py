"""Wei et al. (2021), from a wrist sensor to the elbow and wrist."""

from train.methods._wei import Wei

METHOD = Wei("left_wrist", "medians: elbow 7.1 cm, wrist 7.2 cm", steps=3000, movement={"table_tasks": 0.2, "lying": 0})
