"""What a curve's points say without a model, and the scores of a fit.

Each is a named row of floats. For many curves at once, the same names hold arrays with an entry for each curve.
"""

from typing import Any, NamedTuple

KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
# Kept apart in results, since released programs pass the five on as keywords.
SANDIA_POINTS = ("i_x", "i_xx")
METRICS = ("rmse", "rmse_residual", "nrmse", "sum_iae", "max_iae", "sum_iae_power")


class Features(NamedTuple):
    """In volts and amperes. A key point that the sweep cannot tell is NaN, and a flag is 0 or 1."""

    i_sc: Any
    v_oc: Any
    i_mp: Any
    v_mp: Any
    p_mp: Any
    i_x: Any  # the current at Voc/2
    i_xx: Any  # the current midway between Vmp and Voc
    i_sc_extrapolated: Any  # flag: the sweep does not reach it
    v_oc_extrapolated: Any
    reordered: Any  # flag: the points were sorted
    flipped: Any  # flag: the current's sign was reversed
    dark: Any
    points: Any
    distinct_voltages: Any
    lowest_voltage: Any
    highest_voltage: Any
    last_current: Any
    photocurrent: Any  # the largest current at or above 0 V
    largest_current: Any  # of either sign
    current_span: Any
    noise: Any
    line_rmse: Any  # of the best straight line
    bend: Any  # the F statistic of adding an exponential to that line
    spikes: Any
    sag: Any  # the greatest depth under the concave hull from 0 V up, with Isc and Voc as the units
    sag_voltage: Any
    reverse_sag: Any  # the like below 0 V, as a share of Isc, or in the dark of the largest current
    rise: Any  # the most that the current climbs, before any ragged tail
    tail_voltage: Any  # past Voc, where the current turns back; else NaN
    stray_v_oc: Any  # flag: a point at zero current lies before the sweep's end
    cells: Any  # NaN if unknown
    temperature: Any  # in °C; NaN if unknown
    thermal_voltage: Any


class Scores(NamedTuple):
    """The metrics and key points of a fit, what it cost, and the character of its residuals."""

    rmse: Any
    rmse_residual: Any
    nrmse: Any
    sum_iae: Any
    max_iae: Any
    sum_iae_power: Any
    i_sc: Any
    v_oc: Any
    i_mp: Any
    v_mp: Any
    p_mp: Any
    i_x: Any
    i_xx: Any
    value: Any
    evaluations: Any
    iterations: Any
    outside: Any  # evaluations that the box refused
    grown: Any  # flag: the optimizer grew the box
    exhausted: Any  # flag: the budget was spent
    searched: Any  # flag: parameters were fitted to a curve, not given or fitted to a datasheet
    converged: Any  # flag: least squares ended the search
    freedom: Any  # points less free parameters
    telling_share: Any  # of the points, that decides the RMSE; 1 if all have the same normal noise
    serial_correlation: Any  # of each residual with the next
    correlation_evidence: Any  # that it is more than chance, in standard deviations
    spread_ratio: Any  # of the residuals in the noisiest third of the points to those in the quietest
    lack_of_fit: Any  # evidence that the parameters drift along the sweep, in standard deviations
    widening: Any  # of the intervals, for correlated residuals; else 1
    on_bound: Any  # how many free parameters are on a bound
    vagueness: Any  # of the least certain parameter; 1 if its unwidened interval reaches 0, ∞ or 3 decades
    refits: Any  # from which the intervals come; 0 if they are linearised
