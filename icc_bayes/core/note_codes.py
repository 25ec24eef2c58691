"""The code of each kind of note, and how much that kind matters. The codes are saved, so they are never renamed."""

from enum import StrEnum
from typing import Self


class Severity(StrEnum):
    """How much a note matters, most first."""

    SERIOUS = "serious"  # the answer may be wrong, or may be the wrong one to use
    CAUTION = "caution"  # a limit of the answer, an assumption to check, or why there is no number
    ROUTINE = "routine"  # what was done


SERIOUS, CAUTION, ROUTINE = Severity


class Code(StrEnum):
    """What a note is about. It equals its own text, such as ``"arms-differ"``."""

    severity: Severity

    def __new__(cls, text: str, severity: Severity = CAUTION) -> Self:
        code = str.__new__(cls, text)
        code._value_ = text
        code.severity = severity
        return code

    # The file
    ENCODING_GUESSED = "encoding-guessed", CAUTION
    COMMENTS_SKIPPED = "comments-skipped", ROUTINE
    COMMENTS_READ_AS_DATA = "comments-read-as-data", CAUTION
    ROW_NAMES = "row-names", ROUTINE
    STRAY_QUOTE = "stray-quote", SERIOUS
    FORMULAS_UNCALCULATED = "formulas-uncalculated", SERIOUS
    HEADER_ROW = "header-row", ROUTINE
    FOOTER_SKIPPED = "footer-skipped", ROUTINE
    HEADERS_REPEATED = "headers-repeated", ROUTINE
    SHORT_ROWS = "short-rows", CAUTION
    BLANKS_UNPLACED = "blanks-unplaced", SERIOUS
    DECIMAL_GUESSED = "decimal-guessed", CAUTION
    SHEET_READ = "sheet-read", ROUTINE
    COUNTED_AS_MISSING = "counted-as-missing", ROUTINE
    MISSING_UNMATCHED = "missing-unmatched", CAUTION
    VALUE_LABELS_UNUSED = "value-labels-unused", CAUTION

    # The columns
    ROWS_DROPPED = "rows-dropped", CAUTION
    SPELLINGS_MERGED = "spellings-merged", ROUTINE
    LABELS_ALIKE = "labels-alike", CAUTION
    MISSING_CODES = "missing-codes", SERIOUS
    LABELLED_CODES = "labelled-codes", CAUTION
    FAR_VALUES = "far-values", SERIOUS
    EVENT_GUESSED = "event-guessed", ROUTINE
    EVENT_CHOSEN = "event-chosen", ROUTINE
    THREE_VALUES = "three-values", CAUTION
    PERHAPS_A_COUNT = "perhaps-a-count", ROUTINE
    OUTCOME_SCORED = "outcome-scored", ROUTINE
    ORDINAL_ORDER = "ordinal-order", ROUTINE
    EMPTY_CATEGORIES = "empty-categories", ROUTINE
    ALPHABETICAL_STEPS = "alphabetical-steps", SERIOUS
    CONSTANT_IN_CLUSTERS = "constant-in-clusters", SERIOUS
    COUNT_LOOKS_CODED = "count-looks-coded", CAUTION
    ONE_ROW_A_CLUSTER = "one-row-a-cluster", CAUTION
    EXPOSURE_ASSUMED = "exposure-assumed", CAUTION
    DURATIONS_AS_NUMBERS = "durations-as-numbers", ROUTINE
    EXPOSURE_LOOKS_LOGGED = "exposure-looks-logged", SERIOUS
    LOGARITHM_UNDONE = "logarithm-undone", CAUTION
    LOOKS_LIKE_SURVIVAL = "looks-like-survival", SERIOUS
    FOLLOW_UP = "follow-up", CAUTION
    LOOKS_LIKE_FREQUENCIES = "looks-like-frequencies", SERIOUS
    TOTALS_REPEATED = "totals-repeated", CAUTION
    TRIALS_OR_FREQUENCY = "trials-or-frequency", CAUTION
    LABELS_RESTART = "labels-restart", SERIOUS
    ARM_RENAMED = "arm-renamed", ROUTINE
    DATES_AS_COVARIATE = "dates-as-covariate", ROUTINE
    NUMBERS_AS_CATEGORIES = "numbers-as-categories", CAUTION
    SEPARATION = "separation", SERIOUS
    BLANKS_FILLED = "blanks-filled", ROUTINE
    FILLED_IN_ONE_PERIOD = "filled-in-one-period", CAUTION
    ARM_CONFOUNDED = "arm-confounded", ROUTINE
    COHORT_UNNAMED = "cohort-unnamed", SERIOUS
    PERIOD_ORDER_ASSUMED = "period-order-assumed", CAUTION
    DECAY_UNIT = "decay-unit", ROUTINE
    NO_DECAY_FITTED = "no-decay-fitted", CAUTION
    TERMS_LEFT_OUT = "terms-left-out", CAUTION
    ARM_WITHOUT_VARIATION = "arm-without-variation", CAUTION

    # Estimates and their intervals
    NEGATIVE_ESTIMATE = "negative-estimate", SERIOUS
    NEGATIVE_PART = "negative-part", CAUTION
    K_GIVEN_AS_ZERO = "k-given-as-zero", SERIOUS
    OUT_OF_RANGE = "out-of-range", CAUTION
    UPPER_BOUND = "upper-bound", SERIOUS
    TOO_LITTLE_DATA = "too-little-data", SERIOUS
    METHOD_REFUSED = "method-refused", CAUTION
    ON_THE_BOUNDARY = "on-the-boundary", CAUTION
    DECAY_HELD = "decay-held", CAUTION
    ICC_NOT_POSITIVE = "icc-not-positive", CAUTION
    NO_ESTIMATE = "no-estimate", CAUTION
    NOT_CONVERGED = "not-converged", CAUTION
    WORKING_CORRELATION_HELD = "working-correlation-held", CAUTION
    LIKELIHOOD_APPROXIMATE = "likelihood-approximate", SERIOUS
    LAPLACE_ROUGH = "laplace-rough", SERIOUS
    SECOND_PEAK = "second-peak", SERIOUS
    NORMAL_LOG_ODDS_ASSUMED = "normal-log-odds-assumed", CAUTION
    NO_RESAMPLES = "no-resamples", ROUTINE
    NOT_PROFILED = "not-profiled", CAUTION
    OPEN_LIMIT = "open-limit", CAUTION
    NEGATIVE_VARIANCE = "negative-variance", CAUTION
    INTERVAL_WITHOUT_WIDTH = "interval-without-width", SERIOUS
    FEW_CLUSTERS = "few-clusters", CAUTION
    BOOTSTRAP_UNSTABLE = "bootstrap-unstable", CAUTION
    STRATA_RESAMPLED = "strata-resampled", CAUTION
    MANY_STRATA = "many-strata", SERIOUS
    RESAMPLES_FAILED = "resamples-failed", CAUTION
    NO_BOOTSTRAP_INTERVAL = "no-bootstrap-interval", CAUTION
    BCA_LEFT_OUT = "bca-left-out", ROUTINE
    NO_REGRESSION_ERROR = "no-regression-error", SERIOUS
    CLUSTER_TERMS_ONLY = "cluster-terms-only", ROUTINE
    OVERDISPERSED = "overdispersed", SERIOUS
    ICC_DEPENDS_ON_EXPOSURE = "icc-depends-on-exposure", CAUTION
    MODEL_MISFIT = "model-misfit", SERIOUS
    OUTCOME_SKEWED = "outcome-skewed", CAUTION
    CLUSTER_SWAYS = "cluster-sways", SERIOUS
    CLUSTER_STANDS_APART = "cluster-stands-apart", SERIOUS

    # Posteriors
    WEAK_DATA = "weak-data", SERIOUS
    BARELY_IDENTIFIED = "barely-identified", CAUTION
    INTEGRATION_ERROR = "integration-error", SERIOUS
    CLEAR_OF_REML = "clear-of-reml", SERIOUS
    INTEGRATION_BOUND = "integration-bound", SERIOUS
    POOR_MCMC = "poor-mcmc", SERIOUS
    PRIOR_TOO_SHARP = "prior-too-sharp", SERIOUS
    QUADRATURE_USED = "quadrature-used", ROUTINE
    EFFECTS_LEFT_OUT = "effects-left-out", ROUTINE
    PRIOR_DATA_CONFLICT = "prior-data-conflict", SERIOUS
    PRIORS_INDEPENDENT = "priors-independent", ROUTINE
    PRIOR_ADJUSTED_OTHERWISE = "prior-adjusted-otherwise", CAUTION
    PRIOR_ON_ANOTHER_SCALE = "prior-on-another-scale", CAUTION
    PRIOR_UNUSED = "prior-unused", CAUTION
    NOT_THE_RECOMMENDED_MODEL = "not-the-recommended-model", CAUTION

    # Comparisons and tables
    ARMS_DIFFER = "arms-differ", SERIOUS
    UNADJUSTED_INFLATED = "unadjusted-inflated", CAUTION
    INFORMATIVE_SIZE = "informative-size", CAUTION
    STRUCTURE_MISFIT = "structure-misfit", SERIOUS
    STRUCTURES_CLOSE = "structures-close", CAUTION
    MORE_IN_THE_TABLE = "more-in-the-table", ROUTINE
    SAME_MODEL = "same-model", ROUTINE
    OUTCOME_REFUSED = "outcome-refused", SERIOUS
    OUTCOMES_LEFT_OUT = "outcomes-left-out", CAUTION
    ESTIMATES_HAVE_NOTES = "estimates-have-notes", CAUTION

    # Priors
    FEW_DRAWS = "few-draws", CAUTION
    DRAWS_BUNCHED = "draws-bunched", CAUTION
    SHAPE_ASSUMED = "shape-assumed", CAUTION
    QUANTILES_MISFIT = "quantiles-misfit", CAUTION
    PUBLISHED_PRIOR = "published-prior", CAUTION
    LOGIT_MEAN = "logit-mean", CAUTION
    POOLED_ADJUSTMENTS_DIFFER = "pooled-adjustments-differ", CAUTION
    POOLED_WITHOUT_OTHERS = "pooled-without-others", CAUTION
    SOURCES_DISAGREE = "sources-disagree", SERIOUS
    FEW_STUDIES = "few-studies", CAUTION
    PRIOR_COLLAPSED = "prior-collapsed", SERIOUS
    HYPERPRIOR_CONFLICT = "hyperprior-conflict", SERIOUS
    STUDIES_ASSUMED = "studies-assumed", ROUTINE
    ZERO_WEIGHTS = "zero-weights", ROUTINE
    VARIANCE_FROM_INTERVAL = "variance-from-interval", ROUTINE
    IMPLAUSIBLE_ICC = "implausible-icc", CAUTION
    WITHIN_CHANCE = "within-chance", CAUTION
    RANGE_LOPSIDED = "range-lopsided", CAUTION
    ANSWERS_LEFT_OUT = "answers-left-out", CAUTION
    ANSWERS_REPEATED = "answers-repeated", CAUTION
    LIKELIHOOD_FROM_DRAWS = "likelihood-from-draws", CAUTION
    BEYOND_THE_DRAWS = "beyond-the-draws", SERIOUS
    DATA_COUNTED_TWICE = "data-counted-twice", SERIOUS
    OWN_PRIOR_LEFT_OUT = "own-prior-left-out", ROUTINE
    UPDATED_ALONE = "updated-alone", CAUTION

    # Effects
    LOST_FROM_ARMS = "lost-from-arms", CAUTION
    ARM_NEVER_SWITCHES = "arm-never-switches", SERIOUS
    REJECTS_TOO_OFTEN = "rejects-too-often", SERIOUS
    SEQUENCES_FILLED = "sequences-filled", CAUTION
    TOO_FEW_ALLOCATIONS = "too-few-allocations", CAUTION
    FEW_WEIGHTED_DRAWS = "few-weighted-draws", SERIOUS
    BOOTSTRAP_TOO_NARROW = "bootstrap-too-narrow", CAUTION
    NO_EFFECT_ESTIMATE = "no-effect-estimate", CAUTION

    # Plans
    ANALYSIS_MUST_ADJUST = "analysis-must-adjust", CAUTION
    NO_CLUSTERING = "no-clustering", SERIOUS
    LARGE_ICC = "large-icc", CAUTION
    SIZED_AT_MEDIAN = "sized-at-median", CAUTION
    CLUSTER_NEVER_CHANGES = "cluster-never-changes", SERIOUS
    OPTIMISTIC_TEST = "optimistic-test", SERIOUS
    UNEQUAL_PRECISION = "unequal-precision", CAUTION
    SMALL_TRIAL = "small-trial", CAUTION
    VERY_UNEQUAL_SIZES = "very-unequal-sizes", CAUTION
    FEW_EVENTS = "few-events", CAUTION
    AVERAGING_ROUGH = "averaging-rough", SERIOUS
    COUNTS_UNUSED = "counts-unused", ROUTINE
    COUNTS_FROM_LAYOUT = "counts-from-layout", ROUTINE
    LAYOUT_READ = "layout-read", ROUTINE
    WITHIN_CELL_ICC = "within-cell-icc", CAUTION
    CORRELATION_REPLACED = "correlation-replaced", ROUTINE
    IAC_UNUSED = "iac-unused", CAUTION
    RANK_ICC = "rank-icc", CAUTION
    LATENT_CONVERTED = "latent-converted", ROUTINE
    ARMS_INDEPENDENT = "arms-independent", ROUTINE
    ARMS_ASSIGNED = "arms-assigned", CAUTION
    ESTIMATE_AS_KNOWN = "estimate-as-known", CAUTION
    PILOT_SIZES_UNEQUAL = "pilot-sizes-unequal", SERIOUS
    PILOT_OUTCOME_DIFFERS = "pilot-outcome-differs", SERIOUS
    PILOT_PREVALENCE_DIFFERS = "pilot-prevalence-differs", SERIOUS
    PILOT_ADJUSTED_LOWER = "pilot-adjusted-lower", CAUTION
    FORMULA_OPTIMISTIC = "formula-optimistic", SERIOUS
    VARIANCES_UNEQUAL = "variances-unequal", CAUTION
    POWER_FALLS_AGAIN = "power-falls-again", CAUTION
    ONLY_OUTCOME_USED = "only-outcome-used", ROUTINE
    LEVEL_NOT_HELD = "level-not-held", SERIOUS
    TOTAL_SD_ASSUMED = "total-sd-assumed", CAUTION
    SUBGROUP_GAP_CONSTANT = "subgroup-gap-constant", CAUTION
    MARGINAL_HAZARD_RATIO = "marginal-hazard-ratio", ROUTINE
    EVENTS_AT_ODDS = "events-at-odds", SERIOUS
    PROPORTION_BOUNDED = "proportion-bounded", CAUTION
    INPUTS_INDEPENDENT = "inputs-independent", CAUTION
    BUDGET_SHORT = "budget-short", SERIOUS
    BUDGET_TO_SPARE = "budget-to-spare", CAUTION
    SEARCH_LIMIT = "search-limit", CAUTION
    BLIND_ESTIMATE = "blind-estimate", CAUTION
    UNBLINDED = "unblinded", CAUTION
    NOT_BELOW_RECRUITED = "not-below-recruited", ROUTINE
    PLAN_REFUSED = "plan-refused", CAUTION
    SIMULATED_POWER_LOW = "simulated-power-low", SERIOUS
    SIMULATED_LEVEL_HIGH = "simulated-level-high", SERIOUS
    TRIALS_FAILED = "trials-failed", CAUTION
    EMPTY_CLUSTERS = "empty-clusters", CAUTION
    COVARIATES_KNOWN = "covariates-known", ROUTINE
    SIMULATED_CORRELATIONS_OFF = "simulated-correlations-off", CAUTION

    # Raters
    ORDER_OF_CODES = "order-of-codes", CAUTION
    RATER_LEFT_OUT = "rater-left-out", CAUTION
    SUMMARY_AS_SUBJECT = "summary-as-subject", SERIOUS
    LOOKS_TRANSPOSED = "looks-transposed", SERIOUS
    RATER_CONSTANT = "rater-constant", SERIOUS
    RATER_UNLIKE = "rater-unlike", SERIOUS
    RATINGS_MISSING = "ratings-missing", ROUTINE
    REPLICATES_IDENTICAL = "replicates-identical", CAUTION
    RATERS_NESTED = "raters-nested", ROUTINE
    RATERS_UNLINKED = "raters-unlinked", CAUTION
    FEW_SUBJECTS = "few-subjects", CAUTION
    TWO_RANDOM_RATERS = "two-random-raters", CAUTION
    COARSE_RATINGS = "coarse-ratings", ROUTINE
    COARSE_AND_BIASED = "coarse-and-biased", SERIOUS
    RATERS_IGNORED = "raters-ignored", CAUTION
    AGREEMENT_TOO_NARROW = "agreement-too-narrow", SERIOUS
    RATERS_TAKEN_AS_FIXED = "raters-taken-as-fixed", ROUTINE
    PLANNED_FOR_F_INTERVAL = "planned-for-f-interval", CAUTION
    MORE_RATERS_HELP = "more-raters-help", CAUTION

    # Studies of the methods
    TRUTH_DEFINED = "truth-defined", ROUTINE
    AGAINST_THE_PAPER = "against-the-paper", ROUTINE
    LOW_COVERAGE = "low-coverage", SERIOUS

    # From elsewhere
    RUN_AGAIN = "run-again", SERIOUS
    OTHER = "other", CAUTION  # a user's own, or one from a file that was saved before notes had codes
