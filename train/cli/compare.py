import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Study(StrEnum):
    TABLE = "table"
    SARKER = "sarker"
    WEI = "wei"
    YANG = "yang"
    SELECTION = "selection"
    PLACEMENT = "placement"
    FOURTH_SENSOR = "fourth-sensor"
    LONE_STRAP = "lone-strap"


def command(
    motion: Annotated[Path, typer.Argument(help="A folder of BVH, AMC, MVNX or marker files.")],
    out: Annotated[Path, typer.Option(help="A folder for the models and results. If it was begun, work resumes.")],
    study: Annotated[list[Study] | None, typer.Option(help="Only this one; may be repeated.")] = None,
    method: Annotated[list[str] | None, typer.Option(help="Only this one in the table; may be repeated.")] = None,
    steps: Annotated[int, typer.Option(min=1, help="Each model's training, in steps of 960 frames.")] = 200,
    wearings: Annotated[int, typer.Option(min=1, help="Recordings of 90 s in each test set.")] = 4,
) -> None:
    """Train every pose method to the same budget, score them on the same people, and repeat the papers' studies."""
    from edge.output import new_output
    from train.methods import find_method
    from train.studies import comparison, fourth_sensor, lone_strap, sarker, wei, yang, zheng
    from train.studies.workshop import Workshop

    for name in method or ():
        find_method(name)
    shop = Workshop(motion, out, steps, wearings, say=lambda message: print(message, file=sys.stderr, flush=True))
    studies = {
        Study.TABLE: lambda shop: comparison.run(shop, method or ()),
        Study.SARKER: sarker.run,
        Study.WEI: wei.run,
        Study.YANG: yang.run,
        Study.SELECTION: zheng.run_selection,
        Study.PLACEMENT: zheng.run_placement,
        Study.FOURTH_SENSOR: fourth_sensor.run,
        Study.LONE_STRAP: lone_strap.run,
    }
    for chosen in study or ([Study.TABLE] if method else Study):
        text = studies[chosen](shop)
        with new_output(out / f"{chosen}.md", replace=True) as draft:
            draft.write_text(text, encoding="utf-8")
        print(text, flush=True)
