"""Python calls R, through rpy2: data sets and `Surv` objects in, data.frames and .rds files out.

These need R and the optional extra `r`. Nothing else in erlangsurv does.
"""

from erlangsurv.rbridge._convert import from_r, load_dataset, load_liver, save_rds, to_r

__all__ = ["from_r", "load_dataset", "load_liver", "save_rds", "to_r"]
