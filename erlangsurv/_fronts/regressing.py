"""`regress`: the hazard regression."""

import inspect
from collections.abc import Mapping
from typing import Any

from erlangsurv._errors import DataError
from erlangsurv._fronts.fitted import Fit
from erlangsurv._fronts.specification import Specification, checked_request, checked_threads
from erlangsurv._input.arguments import reject_unknown
from erlangsurv._input.layout import Layout
from erlangsurv._kinds.hazard.flexibility import Flexibility
from erlangsurv._kinds.options import ModelArguments
from erlangsurv._model.prior import Prior
from erlangsurv._model.tail import Tail


def regress(
    data: Any,
    formula: Any = None,
    time: Any = "time",
    event: Any = "event",
    *,
    varying: Any = "auto",
    smooth: Any = "auto",
    strata: Any = None,
    id: Any = None,
    event_value: Any = None,
    censored: Any = None,
    group: Any = None,
    time_upper: Any = None,
    entry: Any = None,
    weights: Any = None,
    state: Any = None,
    clock: str = "forward",
    death: Any = None,
    frailty: Any = None,
    cluster: Any = None,
    sampling_weights: Any = None,
    recurrent: Any = False,
    missing: str = "error",
    effect_prior: Mapping[str, tuple[float, float]] | None = None,
    baseline: str = "auto",
    prior: Prior | Mapping[Any, Prior] | None = None,
    resolution: float | str = "auto",
    rounding: str = "auto",
    censored_at: str = "auto",
    power: Any = "auto",
    scales: Any = "auto",
    tail: str | Tail = "auto",
    cure: bool = False,
    external: Any = None,
    background: Any = None,
    chains: int = 4,
    draws: int = 1000,
    iterations: int | None = None,
    seed: int | None = None,
    progress: bool | str = True,
    threads: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **unknown: Any,
) -> Fit:
    """Hazard ratios, as in Cox's model, with effects that may bend or change over time.

    The hazard is h(t | x) = h0(t) exp(f(x) + sum over j of x_j b_j(t)). f is a straight line in each covariate plus a
    bend, and b_j is a departure from proportional hazards. The prior holds both near 0 unless the data ask for them.

    The arguments that are not listed here are those of `fit`.

    Parameters
    ----------
    formula
        A formula's right side, such as "age + C(stage)".
    varying
        The variables whose effects may change over time: "auto" for all, a list of names, or False.
    smooth
        The numbers whose effects may bend, likewise. With both False it is a Bayesian Cox model with a wide prior.
    strata
        A column of labels. Each level has a baseline of its own.
    id
        A column that names subjects. A subject's rows cover (entry, time] one after another, so covariates may change.
    group
        A factor whose levels the curves are shown by, such as a trial's arm. Its effect is not shrunk.
    effect_prior
        A normal prior on the log of a hazard ratio that `effects` reports, such as {"arm": (0, 0.3)} for its mean and
        sd. A number's ratio is for each unit. Each of a variable's comparisons gets the prior, for each cause.
    baseline
        "smooth", a Gaussian process for the log hazard, or "mixture", the paper's. "auto" is the smooth one, unless
        `prior`, `power`, `scales`, `cure` or the mixture's own `tail` is given.
    prior
        A `Prior` for the mixture baseline.

    Returns
    -------
    Fit
        Its `effects` are the hazard ratios.

    Examples
    --------
    >>> regression = es.regress(es.datasets.load_liver(), "age + C(pt)", "time", "event", seed=1)
    >>> regression.effects()
    >>> regression.survival(24, newdata={"age": [50, 70], "pt": 1})
    """
    reject_unknown("regress", unknown, inspect.signature(regress).parameters)
    if formula is None and group is None:
        raise DataError("regress needs a formula of covariates, such as 'age + C(stage)'.")
    layout = Layout(
        time=time,
        event=event,
        event_value=event_value,
        censored=censored,
        group=group,
        time_upper=time_upper,
        entry=entry,
        weights=weights,
        id=id,
        state=state,
        clock=clock,
        death=death,
        frailty=frailty,
        cluster=cluster,
        sampling_weights=sampling_weights,
        recurrent=recurrent,
        missing=missing,
        external=external,
        background=background,
        encoding=encoding,
        decimal=decimal,
        strata=strata,
        covariates=[group] if formula is None else formula,
    )
    model = ModelArguments(
        prior=prior,
        resolution=resolution,
        rounding=rounding,
        censored_at=censored_at,
        baseline=baseline,
        power=power,
        scales=scales,
        tail=tail,
        cure=cure,
        needs_smooth=layout.clustered_by,
        effect_prior=effect_prior,
        flexibility=Flexibility.checked(varying, smooth),
    )
    request = checked_request(chains, draws, iterations, seed)
    specification = Specification(layout, model.checked(), request, checked_threads(threads), progress)
    return Fit(specification.fitted_to(data))
