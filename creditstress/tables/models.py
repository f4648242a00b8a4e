"""Predictor selection and the fitted models."""

from dataclasses import replace

from creditstress.tables.columns import PD, POISSON_LAMBDA, QUARTER, SEGMENT, TERM
from creditstress.tables.schema import Chart, Column, Table

LAGS = Column("lags", "integer", "The lag set: candidates at lags 0 to this.", low=0)
CRITERION = Column("criterion", "text", "`min_mse` or `1se`.")
ESTIMATE = Column("estimate", "number", "The coefficient, with PDs as fractions.")


def _p_value(name: str, description: str) -> Column:
    return Column(name, "number", description, low=0, high=1, nullable=True)


SELECTION_SCORES = Table(
    "selection_scores",
    "Cross-validated error of the elastic net (Technical Report 122, Table 2).",
    (
        SEGMENT,
        POISSON_LAMBDA,
        LAGS,
        CRITERION,
        Column("penalty", "number", "The penalty chosen, on standardised data.", low=0),
        Column("mse", "number", "Mean squared error on held-out folds.", low=0),
        Column("mse_std_error", "number", "Its standard error across folds.", low=0),
        Column("nonzero", "integer", "Terms with a coefficient other than zero.", low=0),
    ),
    key=("segment", "poisson_lambda", "lags", "criterion"),
)
SELECTION_COEFFICIENTS = Table(
    "selection_coefficients",
    "Elastic-net coefficients of every candidate (Table 3).",
    (SEGMENT, POISSON_LAMBDA, LAGS, CRITERION, TERM, ESTIMATE),
    key=("segment", "poisson_lambda", "lags", "criterion", "term"),
)
SECOND_NET_COEFFICIENTS = replace(
    SELECTION_COEFFICIENTS,
    name="second_net_coefficients",
    description="The elastic net run again with `selection.unpenalized` held in (§3.2). Where "
    "there are such terms, the final list starts from this net.",
)
MODEL_TERMS = Table(
    "model_terms",
    "Agreement across λ, the elastic net's list, and the final list with its reason.",
    (
        SEGMENT,
        TERM,
        Column("position", "integer", "Order in the final model; null outside it.", nullable=True),
        Column("lambdas_selected", "integer", "Values of λ at which the net kept the term.", low=0),
        Column("sign", "text", "`+`, `-` or `mixed` across those.", nullable=True),
        Column("expected_sign", "text", "`+` or `-`, from [variables].", nullable=True),
        Column("elastic_net", "flag", "Kept with one sign at most values of λ."),
        Column("final", "flag", "In the model that is fitted."),
        Column(
            "source", "text", "`elastic_net`, `structure`, `lost_rank`, or `judgement` over them."
        ),
        Column("reason", "text", "Why the term is in or out."),
        Column("author", "text", "Who made the judgement.", nullable=True),
    ),
    key=("segment", "term"),
)
FINAL_TERMS = Table(
    "final_terms",
    "The terms that are fitted. A change in the reasons alone therefore refits nothing.",
    (SEGMENT, Column("position", "integer", "Order in the model.", low=1), TERM),
    key=("segment", "position"),
)
AGGREGATE_TERMS = replace(
    FINAL_TERMS,
    name="aggregate_terms",
    description="The aggregate's and the products' final terms; industries choose among the first.",
)
COEFFICIENTS = Table(
    "coefficients",
    "ARX and quantile-regression estimates (Tables 4 and 7, Figures 5, 10, 12 and 14).",
    (
        SEGMENT,
        POISSON_LAMBDA,
        Column("model", "text", "`arx` or `quantile`."),
        Column("quantile", "number", "Null for `arx`.", low=0, high=1, nullable=True),
        TERM,
        ESTIMATE,
        Column("std_error", "number", "Textbook for `arx`, else bootstrap.", low=0, nullable=True),
        _p_value("p_value", "Two-sided, for a coefficient of zero."),
    ),
    key=("segment", "poisson_lambda", "model", "quantile", "term"),
    chart=Chart("quantile", "estimate", ("segment",), (("term", "pd@1"), ("model", "quantile"))),
)
FIT_DIAGNOSTICS = Table(
    "fit_diagnostics",
    "Sample, fit and residual tests of each ARX model.",
    (
        SEGMENT,
        POISSON_LAMBDA,
        Column("first_quarter", "quarter", "First quarter of the dependent variable."),
        Column("last_quarter", "quarter", "Its last quarter."),
        Column("observations", "integer", "Quarters in the sample.", low=1),
        Column("r_squared", "number", "Share of variance explained."),
        Column("sigma", "number", "Residual standard error.", "quarterly fraction", low=0),
        Column("persistence", "number", "Sum of the coefficients on the PD's own lags."),
        Column("largest_root", "number", "Modulus of the largest root; 1 or more explodes.", low=0),
        Column("durbin_watson", "number", "Near 2 without serial correlation.", nullable=True),
        _p_value("serial_correlation_p", "Breusch-Godfrey test with four lags."),
        _p_value("heteroskedasticity_p", "Breusch-Pagan test, studentised."),
        _p_value("normality_p", "Jarque-Bera test."),
    ),
    key=("segment", "poisson_lambda"),
)
FITTED_VALUES = Table(
    "fitted_values",
    "The ARX model's one-step fit over its sample.",
    (
        SEGMENT,
        POISSON_LAMBDA,
        QUARTER,
        PD,
        Column("fitted", "number", "The fitted PD.", "quarterly fraction"),
        Column("residual", "number", "pd − fitted.", "quarterly fraction"),
    ),
    key=("segment", "poisson_lambda", "quarter"),
    chart=Chart("quarter", "residual", ("segment",), (("segment", "corporate"),)),
)
SLOPE_TESTS = Table(
    "slope_tests",
    "Wald tests that two quantiles have the same slopes (Table 6).",
    (
        SEGMENT,
        POISSON_LAMBDA,
        Column("upper_quantile", "number", "The higher quantile.", low=0, high=1),
        Column("lower_quantile", "number", "The lower quantile.", low=0, high=1),
        Column("statistic", "number", "χ², from the joint bootstrap covariance.", low=0),
        Column("degrees_of_freedom", "integer", "The number of slopes.", low=1),
        _p_value("p_value", "Small when the slopes differ."),
    ),
    key=("segment", "poisson_lambda", "upper_quantile", "lower_quantile"),
)
