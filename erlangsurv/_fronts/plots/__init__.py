"""The pictures. This is the only code that imports matplotlib."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from erlangsurv._errors import DataError
from erlangsurv._fronts.plots import causes, clusters, contrasts, curves, draws, effects, forecasts, states
from erlangsurv._input.arguments import one_of, reject_unknown
from erlangsurv._posterior.quantities import CURVES
from erlangsurv._posterior.questions import BY_CAUSE, BY_STATE
from erlangsurv._posterior.result import Result
from erlangsurv._posterior.scoping import scoped

_KINDS: dict[str, Callable[..., Any]] = {
    **{name: partial(curves.plot_curve, name) for name in CURVES},
    **{name: partial(causes.plot_by_cause, name) for name in BY_CAUSE},
    **{name: partial(states.plot_by_state, name) for name in BY_STATE},
    "states": states.plot_states,
    "mean_count": clusters.plot_mean_count,
    "frailties": clusters.plot_frailties,
    "curves": curves.plot_three,
    "hazard_ratio": contrasts.plot_hazard_ratio,
    "difference": contrasts.plot_difference,
    "effects": effects.plot_effects,
    "effect": effects.plot_effect,
    "forecast": forecasts.plot_forecast,
    "components": draws.plot_components,
    "realisations": draws.plot_realisations,
    "trace": draws.plot_trace,
}
# The arguments that say whom each kind is about, where it does not read them itself.
_OF_CURVES = (*CURVES, *BY_CAUSE, *BY_STATE, "curves", "states", "mean_count", "hazard_ratio", "difference")
_WHOM: dict[str, tuple[str, ...]] = dict.fromkeys(_OF_CURVES, ("given", "within", "over", "path"))
_WHOM |= dict.fromkeys(["effect", "realisations"], ("within", "over"))


def plot(result: Result, kind: str, ax: Any, options: dict[str, Any]) -> Any:
    function = _KINDS[one_of("kind", kind, _KINDS)]
    own = list(inspect.signature(_KINDS["survival"] if kind == "curves" else function).parameters)[2:]
    known = [*own, *_WHOM.get(kind, ()), "cause", "part", "transition"]
    reject_unknown("plot", [name for name in options if name not in known], known)
    whom = {name: options.get(name) for name in _WHOM.get(kind, ())}
    if options.get("overlay") and any(whom.get(name) is not None for name in ("given", "over", "path")):
        raise DataError("overlay draws the data's own estimate, which is not comparable with given, over or path.")
    result = scoped(result, options.get("newdata"), **whom)
    if result.scope.each_given:
        own = [name for name in own if name != "given"]
    focus = result.focus(options.get("cause"), options.get("part", "overall"), options.get("transition"))
    return function(focus, ax, **{name: value for name, value in options.items() if name in own})
