"""The pictures. This is the only code that imports matplotlib."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from erlangsurv._fronts.plots import causes, clusters, contrasts, curves, draws, effects, states
from erlangsurv._input.arguments import one_of, reject_unknown
from erlangsurv._posterior.quantities import CURVES
from erlangsurv._posterior.questions import BY_CAUSE, BY_STATE
from erlangsurv._posterior.result import Result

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
    "components": draws.plot_components,
    "realisations": draws.plot_realisations,
    "trace": draws.plot_trace,
}


def plot(result: Result, kind: str, ax: Any, options: dict[str, Any]) -> Any:
    function = _KINDS[one_of("kind", kind, _KINDS)]
    known = list(inspect.signature(_KINDS["survival"] if kind == "curves" else function).parameters)[2:]
    known += ["cause", "part", "transition"]
    reject_unknown("plot", [name for name in options if name not in known], known)
    focus = result.focus(options.get("cause"), options.get("part", "overall"), options.get("transition"))
    return function(focus, ax, **{name: value for name, value in options.items() if name not in known[-3:]})
