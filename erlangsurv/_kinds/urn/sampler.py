"""Sampling with the urn, for the data that the paper's appendices cover."""

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.urn.chain import UrnChain
from erlangsurv._limits import MAX_URN_ROWS
from erlangsurv._model.hyperparameters import Hyperparameters
from erlangsurv._model.timescale import TimeScale
from erlangsurv._sampling.driver import Outcome, Request, run_chains
from erlangsurv._sampling.monitor import groups_monitor
from erlangsurv._sampling.plans import urn_schedule
from erlangsurv._sampling.workers import Workers
from erlangsurv._spelling import code


def sample_urn(
    data: Observations, scale: TimeScale, prior: Hyperparameters, request: Request, workers: Workers
) -> Outcome:
    beyond = {
        "intervals, left censoring or rounded times": (~data.exact & ~data.right_censored).any(),
        "delayed entry": data.entry.any(),
        "weights that are not whole": (data.weight != np.round(data.weight)).any(),
        f"more than {MAX_URN_ROWS:,} rows": data.weight.sum() > MAX_URN_ROWS,
    }
    for feature in (feature for feature, present in beyond.items() if present):
        raise DataError(
            f"{code('sampler={}', 'urn')} is for right-censored data, and cannot take {feature}. "
            f"Use {code('sampler={}', 'auto')}."
        )
    chains = [UrnChain(scale.transform(data), prior, *start) for start in request.starts()]
    return run_chains(chains, groups_monitor(data, scale, prior), request, urn_schedule(), workers)
