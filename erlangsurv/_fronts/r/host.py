"""The Python end of the R package. R sends a request through `respond`, and gets plain data back.

An R fit holds the saved format as a raw vector, so it outlives this process. Errors and warnings come back as
data too, spelt with the words that R lends, for R to raise as its own conditions.
"""

import traceback
import warnings
from collections.abc import Callable
from typing import Any

import erlangsurv as es
from erlangsurv._fronts import forest
from erlangsurv._fronts.r import answers, fits, hazards, predictions, states, whom
from erlangsurv._fronts.r.compiling import MustCompile
from erlangsurv._fronts.r.wire import decode, encode
from erlangsurv._input.r.language import literal
from erlangsurv._posterior.frailties import ranked_frailties
from erlangsurv._spelling import Language, speaking


def _of_result(answer: Callable[..., Any]) -> Callable[..., Any]:
    return lambda saved, cause=None, **options: answer(fits.opened(saved)._result.focus(cause), **options)


_ACTIONS: dict[str, Callable[..., Any]] = {
    "fit": fits.fit,
    "describe": fits.describe,
    "load": fits.load,
    "save": fits.save,
    "pool": fits.pool,
    "coefficient_draws": _of_result(hazards.coefficient_draws),
    "report": lambda saved, **options: str(fits.opened(saved).report(**options)),
    "summary": answers.summary_table,
    "table": answers.table,
    "proportional_hazards": answers.proportional_hazards,
    "draws": answers.draws,
    "log_likelihood": answers.log_likelihood,
    "steps": answers.steps,
    "incidence_steps": answers.incidence_steps,
    "occupancy_steps": answers.state_steps,
    "illness_death": states.rows_of,
    "count_steps": answers.count_steps,
    "ranked_frailties": _of_result(ranked_frailties),
    "transitions": answers.transitions,
    "project": fits.project,
    "at_risk": answers.at_risk,
    "rows": answers.fitted_rows,
    "design": answers.design,
    "outcome": predictions.outcome,
    "risks": predictions.risks,
    "validate": predictions.validate,
    "residuals": predictions.residuals,
    "coefficients": _of_result(hazards.coefficients),
    "forest": whom.forest,
    "forecast": whom.forecast,
    "forest_columns": forest.text_columns,
    "ratio_ticks": forest.ratio_ticks,
    "profile": _of_result(hazards.profile),
}
_WARNINGS = (es.DataWarning, es.ConvergenceWarning, es.FitWarning)


def respond(action: str, request: Any, phrases: Any) -> Any:
    reply: dict[str, Any] = {}
    with speaking(Language(literal, decode(phrases))), warnings.catch_warnings(record=True) as caught:
        for category in _WARNINGS:
            warnings.simplefilter("always", category)
        try:
            reply["value"] = encode(_ACTIONS[action](**decode(request)))
        except KeyboardInterrupt:
            reply["stopped"] = encode("interrupt")
        except MustCompile:
            reply["stopped"] = encode("compile")
        except Exception as error:
            reply["error"] = encode(_condition(error))
    ours = [{"kind": w.category.__name__, "message": str(w.message)} for w in caught if w.category in _WARNINGS]
    reply["warnings"] = encode({str(i): warning for i, warning in enumerate(ours)})
    return reply


def _condition(error: Exception) -> dict[str, Any]:
    """Only our own errors have text that is meant for users. R words the others."""
    if isinstance(error, es.DataError):
        return {"kind": "data", "message": str(error)}
    if isinstance(error, OSError) and error.strerror:
        return {"kind": "file", "message": error.strerror}
    kind = "memory" if isinstance(error, MemoryError) else "internal"
    return {"kind": kind, "detail": "".join(traceback.format_exception(error))}
