"""The charts of each task, by the place in the summary where they go."""

from service.report.charts.batch import batch_charts
from service.report.charts.cleaning import clean_charts
from service.report.charts.comparison import compare_charts
from service.report.charts.fit import fit_charts

CHARTS = {"fit": fit_charts, "batch": batch_charts, "compare": compare_charts, "clean": clean_charts}
