"""The shipped model for one ankle sensor."""

from train.methods._one_sensor import OneSensor

METHOD = OneSensor("left_ankle", steps=7000, movement={"table_tasks": 0, "impaired": 0})
