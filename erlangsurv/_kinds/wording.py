"""The sentences that several kinds of model share."""

from erlangsurv._input.observations import Observations
from erlangsurv._model.tail import Tail
from erlangsurv._posterior.protocols import Settings
from erlangsurv._spelling import code

AVERAGED_CAPTION = "Survival averaged over the observed covariates, with its 95% band."
AVERAGED_MISFIT = " If censoring depends on the covariates, it is the unadjusted estimate that is off."


def past_the_data(settings: Settings, data: Observations) -> tuple[str, ...]:
    whose = "excess " * (data.people is not None) + "hazard" + " of the uncured" * settings.cure
    if settings.tail == "mixture" and settings.baseline == "smooth":
        return (f"Past the data, the {whose} stays at its last value.",)
    if settings.tail == "mixture":
        return (f"Past the data, the {whose} is the mixture's, which must soon rise.",)
    if settings.tail == "constant":
        return (f"Past the data, the {whose} stays at its late level.",)
    if isinstance(settings.tail, Tail):
        mean, sd = settings.tail.slope
        power = f"the power {mean:g}" + f" (sd {sd:g})" * (sd > 0)
        return (f"Past the data, the {whose} goes on from its late level as time to {power}.",)
    return (f"Past the data, the {whose} goes on from its late level as an uncertain power of time.",)


def faster(settings: Settings) -> str:
    """What else to try if the chains did not converge."""
    if settings.baseline == "smooth" or settings.cure:
        return ""
    return f"Or use {code('baseline={}', 'smooth')}, which converges in seconds on samples of any size."


def group_labels(data: Observations) -> list[str]:
    return [str(level) for level in data.levels] or ["all"]
