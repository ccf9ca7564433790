"""python -m training [--seed N] [--until DATE] [--output FILE]"""

import argparse
import datetime
import itertools
import time
from pathlib import Path

import numpy as np
import torch

from densfc_cli.models.returns.pretrained.model import TRAINED_UNTIL
from densfc_cli.models.returns.pretrained.network import WEIGHTS_FILE
from studies.common import reference
from training.assets import read_assets
from training.examples import examples_of
from training.fitting import fit_day, fit_path
from training.networks import DAY_OUTPUTS, PATH_OUTPUTS
from training.simulated import simulated_views
from training.views import book_views, views_of


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the networks of auto.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--until", type=datetime.date.fromisoformat, default=TRAINED_UNTIL.item())
    parser.add_argument("--output", type=Path, default=WEIGHTS_FILE)
    arguments = parser.parse_args()
    if arguments.until > TRAINED_UNTIL.item():
        parser.error(f"nothing after {TRAINED_UNTIL} may be trained on")
    started = time.monotonic()
    torch.set_num_threads(1)  # so that the sums have one order, and a seed gives the same weights again
    torch.set_flush_denormal(True)
    torch.manual_seed(arguments.seed)
    rng = np.random.default_rng(arguments.seed)

    assets = read_assets(reference() / "data", arguments.until)
    real_views = (view for asset in assets for view in views_of(asset, rng))
    examples = examples_of(itertools.chain(real_views, book_views(assets, rng), simulated_views(rng)), rng)
    days = sum(len(asset.days) for asset in assets)
    print(f"{len(assets)} series, {days:,} days, {len(examples.weights):,} examples", flush=True)

    day = fit_day(examples, rng)
    ensembles = {"day": day.arrays(DAY_OUTPUTS), "path": fit_path(examples, day, rng).arrays(PATH_OUTPUTS)}
    arrays = {f"{name}.{key}": values for name, one in ensembles.items() for key, values in one.items()}
    last_day = max(asset.days.dates[-1] for asset in assets)
    np.savez_compressed(arguments.output, inputs=np.array(examples.names), last_day=last_day, **arrays)
    print(f"Wrote {arguments.output} in {time.monotonic() - started:.0f} s")


if __name__ == "__main__":
    main()
