"""A report's figures as plotly objects. docs/report.md lists their names."""

from plotly.graph_objects import Figure

from gridbrace.report.assessment_sections import assessment_contents
from gridbrace.report.blocks import Page, charts_of
from gridbrace.report.markup import plain
from gridbrace.report.plan_sections import plan_contents
from gridbrace.results.record import AssessmentRecord, PlanRecord

_TITLE_PX = 44


def plan_figures(record: PlanRecord) -> dict[str, Figure]:
    """The `_planned` figures are there even when nothing is built, so that a script need not ask."""
    return _figures(plan_contents(record, both_cases=True))


def assessment_figures(record: AssessmentRecord) -> dict[str, Figure]:
    return _figures(assessment_contents(record))


def _figures(page: Page) -> dict[str, Figure]:
    """Each gets the heading that the page sets above it."""
    figures = {}
    for panel, chart in charts_of(page.sections):
        text = plain(". ".join(filter(None, (panel.title, chart.label))), 200)
        layout = chart.spec["layout"]
        room = {"height": layout["height"] + _TITLE_PX, "margin": layout["margin"] | {"t": 2 * _TITLE_PX}}
        title = {"text": text, "font": {"size": 14}, "x": 0.01, "y": 1 - 32 / room["height"]}
        figures[chart.name] = Figure(chart.spec["data"], layout | room | {"title": title, "template": "none"})
    return figures
