"""Runs stdg-hpc from Python, and reads its results as NumPy arrays.

result = stdg_hpc.run(case, output="bowl", ranks=2)
result.summary["peak"], result.lines["axis"]["p_1"], result.grid["p_1"]
"""

from ._errors import CaseWarning, Error, InputError, SolveError
from ._results import Grid, Result, load
from ._run import check, run

__all__ = ["CaseWarning", "Error", "Grid", "InputError", "Result", "SolveError", "check", "load", "run"]
