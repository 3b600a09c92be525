"""Which cohort the data make."""

from erlangsurv._input.observations import Observations
from erlangsurv._posterior.cohorts.by_covariates import ByCovariates
from erlangsurv._posterior.cohorts.by_group import ByGroup
from erlangsurv._posterior.protocols import Cohort


def cohort_of(data: Observations) -> Cohort:
    return ByGroup(data) if data.covariates is None else ByCovariates(data)
