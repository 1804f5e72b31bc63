"""Zheng's studies: whether a chosen third of the data does as well as all of it, and where sensors should go."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from edge.inference import read_card
from train.methods import find_method
from train.motion import Clip
from train.people import split_people
from train.studies.markdown import table
from train.studies.placement import Placements
from train.studies.selection import cut, select
from train.studies.trials import ARM, limb_scores
from train.studies.workshop import EXERCISE, Workshop, matching

_METHOD = "zheng_narrow"
_SHARE = 1 / 3
_SCENARIOS = {"exercise": EXERCISE, "walk": "walk"}
_BUDGETS = 3  # the amount of data can only matter once training has been through it
# Nothing is generated or weighted, so that the clips alone decide what is learnt.
_PLAIN = {"table_tasks": 0.0, "impaired": 0.0, "restyled": 0.0, "activities": []}


def _random_third(clips: Sequence[Clip]) -> list[Clip]:
    shuffled = [clips[at] for at in np.random.default_rng(0).permutation(len(clips))]
    ends_s = np.cumsum([clip.duration_s for clip in shuffled])
    return shuffled[: np.searchsorted(ends_s, _SHARE * ends_s[-1]) + 1]


def run_selection(shop: Workshop) -> str:
    # Parts of one clip share its name, and a selection needs one each.
    numbered = [replace(clip, name=f"{at}:{clip.name}") for at, clip in enumerate(shop.clips)]
    pool, validation = split_people(numbered, shop.config.validation_people)
    config = shop.budget(_METHOD, steps=_BUDGETS * shop.steps, episode_reuse=1, movement=_PLAIN)

    @cache
    def chosen(how: str, scenario: str) -> list[Clip]:
        if how == "selected":
            return cut(pool, select(pool, matching(validation, _SCENARIOS[scenario]), _SHARE))
        return pool if how == "all" else _random_third(pool)

    def score(how: str, scenario: str, model: Path) -> str:
        trials = shop.trials(scenario)
        poses = [trial.poses(model, read_card(model)["sites"]) for trial in trials]
        minutes = sum(clip.duration_s for clip in chosen(how, scenario)) / 60
        return f"{limb_scores(trials, poses, ARM)['segments_deg']:.1f} ({minutes:.0f} min)"

    def cell(how: str, scenario: str) -> str:
        name = f"selection-{how}" + (f"-{scenario}" if how == "selected" else "")
        model = shop.trained(name, config, lambda: chosen(how, scenario) + validation)
        return str(shop.remembered(f"selection-{how}-{scenario}", partial(score, how, scenario, model), model))

    rows = [
        [scenario, *(cell(how, scenario) for how in ("all", "random", "selected"))]
        for scenario, pattern in _SCENARIOS.items()
        if matching(validation, pattern) and matching(pool, pattern) and shop.trials(scenario)
    ]
    header = ["Tested on", "All the data", "A random third", "Selected"]
    return table(f"Zheng: `{_METHOD}`'s mean error of the 15 segments, °, by what it was trained on", header, rows)


def run_placement(shop: Workshop) -> str:
    def tables() -> str:
        placements = Placements(shop.clips, shop.config, minutes=5 * shop.wearings)
        text = placements.order_table((), 8)
        if not placements.upper_body:
            usual_deg = placements.probe_deg(placements.indices(find_method("zheng").sites))
            text += f"\nThe usual six (pelvis, head, wrists and ankles) give {usual_deg:.1f}°.\n"
        return text

    return str(shop.remembered("placement", tables))
