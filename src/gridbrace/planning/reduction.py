"""Reducing a series to typical days, by the method that errs least against the whole series."""

import numpy as np

from gridbrace.arrays import Floats
from gridbrace.physics.cost import purchase_per_hour
from gridbrace.planning.days import mean_over
from gridbrace.planning.evaluator import Evaluator
from gridbrace.planning.records import Reduction, ReductionError
from gridbrace.profiles.clustering import METHODS, cluster_days
from gridbrace.study.record import Days, Study

_FEW_PROFILES = 4  # up to this many count equally, as in the paper; more count by the power behind them


def typical_days(whole: Evaluator) -> tuple[Days, Reduction]:
    days, settings = whole.days, whole.study.settings.typical_days
    prices = np.stack([days.import_per_kwh, days.export_per_kwh])
    values = np.concatenate([days.multipliers, prices])
    weights = np.r_[_profile_weights(whole.study), np.ptp(prices, axis=1).any(axis=1)]
    weights[0] = not weights.any()  # the constant, when nothing else varies
    truth, sizes = _yardsticks(whole, days)
    tried = []
    for method in METHODS if settings.method == "auto" else (settings.method,):
        clusters = cluster_days(values, settings.count, method, weights)
        typical = clusters.represent(values)
        names = tuple(f"typical {number + 1}" for number in range(len(clusters.probability)))
        reduced = Days(names, clusters.probability, typical[:-2], typical[-2], typical[-1])
        errors = (_yardsticks(whole, reduced)[0] - truth) / np.where(sizes > 0, sizes, 1.0)
        tried.append((ReductionError(method, *errors.tolist()), reduced))
    error, reduced = min(tried, key=lambda pair: pair[0].mean)
    return reduced, Reduction(error.method, tuple(error for error, _ in tried))


def _yardsticks(whole: Evaluator, days: Days) -> tuple[Floats, Floats]:
    """Mean purchases, losses and vulnerability without storage, and the mean of their magnitudes."""
    baseline = whole.grid.without_storage(days.multipliers)
    money = purchase_per_hour(baseline.import_kw, days.import_per_kwh, days.export_per_kwh)
    values = np.concatenate([money, baseline.loss_kw, baseline.vulnerability])
    return mean_over(days, values), mean_over(days, abs(values))


def _profile_weights(study: Study) -> Floats:
    multipliers = study.days.multipliers
    nominal_kw = np.bincount(
        study.p_profile, [abs(device.p_kw) for device in study.network.devices], len(multipliers)
    )
    peak_kw = nominal_kw * abs(multipliers).max(axis=(1, 2)) * np.ptp(multipliers, axis=1).any(axis=1)
    if np.count_nonzero(peak_kw) <= _FEW_PROFILES:
        return 1.0 * (peak_kw > 0)
    return np.sqrt(_FEW_PROFILES * peak_kw / peak_kw.sum())
