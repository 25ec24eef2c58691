"""How a data set is laid out for the kernel of several correlations."""

LAYOUT = (
    "constants", "centre", "icc_prior", "persistence_prior", "iac_prior", "beta_centre", "beta_basis", "parent", "gap",
    "row_node", "row_person", "row_x", "row_y", "row_n", "row_information", "row_pull", "row_kept",
)  # fmt: skip
CONSTANTS = (
    "prior_start", "prior_step", "unit_variance", "beta_precision", "is_normal", "log_sd_centre", "people",
    "squares_within_rows", "decays", "persons",
)  # fmt: skip
LEADING = 4  # the ICC, the persistence, the IAC and the residual SD come before the coefficients
