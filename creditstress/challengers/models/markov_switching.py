"""The ARX with a calm and a troubled regime (Technical Report 122, footnote 11)."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.challengers.interface import Challenger, Forecast, Known, MacroPath, Parameters
from creditstress.challengers.known import only
from creditstress.challengers.models.autoregressive import least_squares
from creditstress.challengers.signed import usable_rows
from creditstress.challengers.simulated import Simulated
from creditstress.challengers.system import regressor_history, step_system
from creditstress.errors import ModelError
from creditstress.randomness import generator
from creditstress.settings.validation import ValidationBlock

# A regime whose variance is below this share of the ARX's has latched on to a few quarters.
_LEAST_VARIANCE = 1e-3


def fit_regimes(x: FloatArray, y: FloatArray) -> dict[str, FloatArray]:
    """Maximum likelihood with a switching intercept and variance, starting from least squares."""
    from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    linear, squares, rank = least_squares(x, y)
    if rank <= x.shape[1] or squares == 0:
        raise ModelError("its terms are collinear, or fit exactly")
    # The residuals on orthonormal columns: the same model, and well scaled for the optimiser.
    sigma, centre = np.sqrt(squares / len(y)), x.mean(axis=0)
    basis, triangle = np.linalg.qr(x - centre)
    residuals = (y - linear[0] - x @ linear[1:]) / sigma
    model = MarkovRegression(
        residuals, 2, exog=basis * np.sqrt(len(y)), switching_exog=False, switching_variance=True
    )
    start = np.concatenate([[0.9, 0.2, -0.2, 0.5], np.zeros(x.shape[1]), [0.5, 2.0]])
    try:
        with warnings.catch_warnings():
            # Both are judged from the result below.
            warnings.simplefilter("ignore", ConvergenceWarning)
            warnings.simplefilter("ignore", EstimationWarning)
            result = model.fit(start, em_iter=0, maxiter=300, cov_type="none")
    except (np.linalg.LinAlgError, RuntimeError):
        raise ModelError("the likelihood has no usable maximum") from None
    estimates = result.params
    if not (result.mle_retvals["converged"] and estimates[-2:].min() > _LEAST_VARIANCE):
        raise ModelError("the likelihood has no usable maximum")
    moved = sigma * np.sqrt(len(y)) * np.linalg.solve(triangle, estimates[4:-2])
    return {
        "intercepts": linear[0] + sigma * estimates[2:4] - centre @ moved,
        "slopes": linear[1:] + moved,
        "sigmas": sigma * np.sqrt(estimates[-2:]),
        "to first regime": estimates[:2],
    }


def first_regime_probability(
    fitted: Mapping[str, FloatArray], x: FloatArray, y: FloatArray
) -> float:
    """Hamilton's filter: the probability of the first regime in the last quarter."""
    stay, enter = fitted["to first regime"]
    misses = ((y - x @ fitted["slopes"])[:, None] - fitted["intercepts"]) / fitted["sigmas"]
    log_density = -(misses**2) / 2 - np.log(fitted["sigmas"])
    probability = enter / max(1 - stay + enter, 1e-12)
    for evidence in np.exp((log_density[:, 0] - log_density[:, 1]).clip(-50, 50)):
        ahead = probability * stay + (1 - probability) * enter
        probability = ahead * evidence / (ahead * evidence + 1 - ahead)
    return float(probability)


def _shocks(
    fitted: Mapping[str, FloatArray], probability: float, path: MacroPath, rng: np.random.Generator
) -> FloatArray:
    """Intercept plus error, (horizon, 1 + draws). The first column is the expected intercept."""
    stay, enter = fitted["to first regime"]
    first, shocks = rng.random(path.draws) < probability, np.empty((path.horizon, 1 + path.draws))
    for step in range(path.horizon):
        probability = probability * stay + (1 - probability) * enter
        first = rng.random(path.draws) < np.where(first, stay, enter)
        regime = np.where(first, 0, 1)
        errors = fitted["sigmas"][regime] * rng.standard_normal(path.draws)
        shocks[step, 0] = fitted["intercepts"] @ [probability, 1 - probability]
        shocks[step, 1:] = fitted["intercepts"][regime] + errors
    return shocks


def _aggregates(known: Known) -> Known:
    """As with the quantile models, the industries follow the aggregate."""
    return only(known, [name for name, book in known.books.items() if book.kind != "industry"])


class MarkovSwitching(Simulated):
    description: ClassVar[str] = "The ARX with two regimes for its intercept and variance."

    def fit(self, known: Known) -> Parameters:
        parameters = {}
        for segment, book in _aggregates(known).books.items():
            x = regressor_history(known, segment, book.terms)
            rows = usable_rows(segment, known.sample, x, book.pd)
            try:
                parameters[segment] = fit_regimes(x[rows], book.pd[rows])
            except ModelError as error:
                raise ModelError(f'Two regimes cannot be fitted to "{segment}": {error}.') from None
        return parameters

    def paths(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, FloatArray]:
        equations, shocks = {}, {}
        for segment, book in _aggregates(known).books.items():
            fitted, x = parameters[segment], regressor_history(known, segment, book.terms)
            rows = np.isfinite(book.pd) & np.isfinite(x).all(axis=1)
            probability = first_regime_probability(fitted, x[rows], book.pd[rows])
            rng = generator(known.seed, "regimes", segment)
            shocks[segment] = _shocks(fitted, probability, path, rng)
            weights = np.concatenate([[0.0], fitted["slopes"]])
            equations[segment] = book.terms, np.tile(weights, (1 + path.draws, 1))
        return step_system(equations, known, path, shocks) if equations else {}

    def project(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, Forecast]:
        """Each segment draws its own regimes, so a sum of draws would understate the tails."""
        forecasts = super().project(parameters, known, path)
        if len(forecasts) == 1:
            return forecasts
        return {segment: replace(found, draws=None) for segment, found in forecasts.items()}


def challengers(settings: ValidationBlock) -> dict[str, Challenger]:
    return {"markov_switching": MarkovSwitching()}
