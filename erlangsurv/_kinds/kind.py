"""How a model is come by."""

from typing import Any, Protocol, TypeVar

from erlangsurv._contents import Contents
from erlangsurv._input.observations import Observations
from erlangsurv._kinds.options import Options
from erlangsurv._posterior.protocols import Model
from erlangsurv._sampling.driver import Outcome, Request
from erlangsurv._sampling.workers import Workers

Made = TypeVar("Made", bound=Model, covariant=True)


class Kind(Protocol[Made]):
    """The two ways to come by a `Model`. Its class provides them."""

    @property
    def compiles_in(self) -> str: ...

    def sample(
        self, data: Observations, options: Options, request: Request, workers: Workers
    ) -> tuple[Made, Outcome, dict[str, Any]]:
        """For rows as the likelihood reads them. The dict holds what `Run` records beyond the outcome."""

    def unpack(self, contents: Contents, data: Observations) -> Made: ...
