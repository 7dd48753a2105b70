"""The numbers of `auto` that are fitted, by tests/benchmarks/calibrate.py, and the cost that they define."""

import json
from pathlib import Path
from typing import Any

import numpy as np

PATH = Path(__file__).with_name("calibration.json")
CALIBRATION: dict[str, Any] = json.loads(PATH.read_text(encoding="utf-8"))


def terms_of(family: str, sharp: bool) -> tuple[float, float]:
    """A family's own cost, and its share of the Occam penalty.

    Pure evidence has 0 and 1, and serves a family without calibration. That the spectrum is `sharp` lifts
    the suspicion that lines merely mimic a continuum, which a share above 1 stands for.
    """
    own, share = CALIBRATION["families"].get(family, (0.0, 1.0))
    return float(own), float(min(share, 1) if sharp else share)


def cost(family: str, misfit: float, occam: float, sharp: bool) -> float:
    """About −2 log of a member's probability."""
    own, share = terms_of(family, sharp)
    return misfit + own + share * occam


def temperature(best_occam: Any) -> Any:
    """Of the evidence. No family holds the truth, and that tells the more, the more the data settle."""
    return CALIBRATION["temperature"] + CALIBRATION["warming"] * best_occam


def probability(excess: Any, best_occam: Any, for_draws: bool = False) -> Any:
    """Beside the best member, at a cost higher by `excess`.

    For the draws it is widened further, as everything is that they resample.
    """
    widened = temperature(best_occam) * CALIBRATION["spread"] ** (2 * for_draws)
    return np.exp(-np.maximum(excess, 0) / (2 * widened))
