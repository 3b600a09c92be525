"""Everything that a fit consists of. This is what is saved, and what every answer is computed from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from erlangsurv._errors import DataError
from erlangsurv._input.arguments import listing, one_of, suggestion
from erlangsurv._input.digest import Told
from erlangsurv._input.observations import Observations
from erlangsurv._input.states.rows import rows_at_risk, scheme_of
from erlangsurv._input.states.scheme import move_label
from erlangsurv._model.rounding import Rounding
from erlangsurv._model.run import Diagnostic, Run
from erlangsurv._posterior.cohorts.choice import cohort_of
from erlangsurv._posterior.cohorts.scope import Scope, averaged_effects, warn_if_alike
from erlangsurv._posterior.effects import Effect
from erlangsurv._posterior.protocols import Cohort, Model, Settings, Transition, Wording
from erlangsurv._spelling import code, literal
from erlangsurv._types import Level

# Averages over subjects are costly, so pictures and checks of a regression use at most this many draws.
_DRAWS_SHOWN = 1000
_EVERYONE, _SHARED = Scope(), ("fitted_data", "cohort", "settings", "hazard_effects")


class Among(NamedTuple):
    """A result is about this one of the `whole` result's transitions."""

    whole: "Result"
    position: int


@dataclass(frozen=True, eq=False)
class Result:
    """`data` are the rows as the user gave them, but that the censored times in `outliers` were cut back.

    `focus` makes a result about one cause `among` several, or about the `excess` over a background hazard. Every table
    and plot then serves those as it serves the whole. `arms` maps labels to choices, whose curves then take the
    groups' place. The `scope` says whom answers are about, if not everyone in the data. None of these is saved.
    """

    data: Observations
    rounding: Rounding
    model: Model
    run: Run
    diagnostics: tuple[Diagnostic, ...]
    outliers: tuple[float, ...] = ()
    among: Among | None = None
    excess: bool = False
    arms: Mapping[str, Any] | None = None
    scope: Scope = _EVERYONE

    def about(self, scope: Scope) -> "Result":
        """What has been worked out, and does not depend on the scope, is kept."""
        narrowed = replace(self, scope=scope)
        vars(narrowed).update({name: vars(self)[name] for name in _SHARED if name in vars(self)})
        return narrowed

    @cached_property
    def fitted_data(self) -> Observations:
        """The rows as the likelihood read them, on the user's time scale: rounded times are intervals."""
        if self.transition is None:
            return self.rounding.apply(self.data)
        return self.transition.rows(self.all_causes.fitted_data)

    @cached_property
    def cohort(self) -> Cohort:
        return cohort_of(self.data if self.among is None else rows_at_risk(self.all_causes.data, self.among.position))

    @cached_property
    def settings(self) -> Settings:
        return self.model.settings(self.data)

    @property
    def told(self) -> Told | None:
        """The summary of a fit that was saved without its rows."""
        return self.data.digest and self.data.digest.told

    @property
    def wording(self) -> Wording:
        return self.model.wording(self.data)

    @cached_property
    def hazard_effects(self) -> list[Effect]:
        if self.among is None:
            return self.model.effects(self.fitted_data)
        return [effect for effect in self.all_causes.hazard_effects if effect.cause == self.cause]

    def effects_of(self, term: Any = None) -> list[Effect]:
        """All, or those of one variable."""
        if not self.scope.averages_anew:
            return self._typical_effects(term)
        warn_if_alike(effects := self.subgroup_effects(term))
        return effects

    def subgroup_effects(self, term: Any) -> list[Effect]:
        """Averaged as the scope says. A variable that makes its subgroups is left out, unless there is no other."""
        effects = self._typical_effects(term)
        effects = [effect for effect in effects if effect.term not in self.scope.within] or effects
        return [
            averaged
            for each in self.by_cause or [self]
            for averaged in averaged_effects(self.scope, each.cohort, [x for x in effects if x.cause == each.cause])
        ]

    def _typical_effects(self, term: Any) -> list[Effect]:
        effects = self.hazard_effects
        if not effects:
            advice = f"For hazard ratios of covariates, fit with {code('regress()')}."
            if len(self.cohort.levels) > 1:
                advice += f" For one group's over another's, use {code('contrast({}, kind={})', 'hazard', 'ratio')}."
            raise DataError(f"This fit is not a hazard regression. {advice}")
        if term is None:
            return effects
        terms = list(dict.fromkeys(effect.term for effect in effects))
        if not isinstance(term, str) or term not in terms:
            raise DataError(
                f"There is no term {literal(term)}.{suggestion(term, terms)} They are {listing(terms, 30)}."
            )
        return [effect for effect in effects if effect.term == term]

    @property
    def all_causes(self) -> "Result":
        return self if self.among is None else self.among.whole

    @property
    def position(self) -> int | None:
        """Of this result's cause or transition among them all."""
        return None if self.among is None else self.among.position

    @property
    def transition(self) -> Transition | None:
        """The one that this result is about, if it is one of several."""
        return None if self.among is None else self.among.whole.model.transitions[self.among.position]

    @property
    def cause(self) -> Level | None:
        return None if self.transition is None else self.transition.label

    @property
    def cause_labels(self) -> tuple[Level, ...]:
        return tuple(transition.label for transition in self.model.transitions)

    @cached_property
    def by_cause(self) -> list["Result"]:
        """A result for each competing cause, or for each transition between states."""
        found, scheme = [], scheme_of(self.data)
        for k, transition in enumerate(self.model.transitions):
            rounding = self.rounding.of_durations() if scheme.restarts(scheme.moves[k][0]) else self.rounding
            own = transition.rows(self.data)
            found.append(replace(self, data=own, rounding=rounding, model=transition.model, among=Among(self, k)))
        return found

    @property
    def rivals(self) -> list["Result"]:
        """The results for all the ways out of this transition's state, or else `by_cause`."""
        if self.among is None:
            return self.by_cause
        scheme = scheme_of(self.all_causes.data)
        return [self.all_causes.by_cause[k] for k in scheme.exits(scheme.moves[self.among.position][0])]

    @property
    def has_survival(self) -> bool:
        """There is no survival time if subjects go on in every state, or after every event."""
        if self.data.repeating:
            return not all(self.data.repeating)
        return self.data.scheme is None or self.data.scheme.has_final_state

    @property
    def noun(self) -> str:
        """What tables and sentences call one of `by_cause`."""
        return "cause" if self.all_causes.data.scheme is None else "transition"

    def require_one_cause(self) -> None:
        if self.by_cause:
            argument = code("cause=") if self.data.scheme is None else code("transition=")
            raise DataError(f"Say which {self.noun}, with {argument}. They are {listing(self.cause_labels, 20)}.")

    def focus(self, cause: Any = None, part: Any = "overall", transition: Any = None) -> "Result":
        """A `transition` is a pair of states, or its label."""
        if transition is not None:
            return self.focus(self._cause_of(transition, cause), part)
        if one_of("part", part, ["overall", "excess"]) == "excess":
            if self.data.people is None:
                raise DataError(f"There is no excess hazard without a life table. Fit with {code('background=')}.")
            return replace(self.focus(cause), excess=True)
        causes = self.cause_labels
        if cause is None:
            return self
        if not causes:
            raise DataError(f"This fit has no competing causes. To declare them, fit with {code('censored=')}.")
        for spell in (lambda value: value, str):
            for label, result in zip(causes, self.by_cause, strict=True):
                if np.ndim(cause) == 0 and spell(label) == spell(cause):
                    return result
        raise DataError(
            f"There is no {self.noun} {literal(cause)}.{suggestion(cause, causes)} They are {listing(causes, 20)}."
        )

    def _cause_of(self, transition: Any, cause: Any) -> Any:
        if cause is not None:
            raise DataError("Give a cause or a transition, not both.")
        if not self.cause_labels:
            raise DataError(f"This fit has no transitions between states. Fit with {code('state=')}.")
        label = move_label(transition)
        return dict(zip(scheme_of(self.data).labels, self.cause_labels, strict=True)).get(str(label), label)

    def thinned(self, most: int) -> "Result":
        """At most this many evenly spaced draws, for work that is costly and needs little precision."""
        if len(self.model) <= most:
            return self
        if self.among is not None:
            return self.among.whole.thinned(most).by_cause[self.among.position]
        draws = np.linspace(0, len(self.model) - 1, most).astype(np.int64)
        return replace(self, model=self.model.take(draws))

    def for_display(self) -> "Result":
        return self._shown if self.cohort.variables and len(self.model) > _DRAWS_SHOWN else self

    @cached_property
    def _shown(self) -> "Result":
        return self.thinned(_DRAWS_SHOWN)
