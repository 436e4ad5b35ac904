"""A chart as an ``<svg>`` element that can stand in a page beside others."""

from xml.etree import ElementTree

from markupsafe import Markup

from pvcore.toolkit.reports import Chart, Report, Table, render


def _local(name: str) -> str:
    """``name`` without its XML namespace, which HTML implies."""
    return name.rpartition("}")[2]


def inline_svg(chart: Chart, id_prefix: str) -> Markup:
    alone = Report(title="", document=dict, table=lambda: Table([], []), blocks=lambda: [chart])
    svg = ElementTree.fromstring(render(alone, "svg"))
    for element in svg.iter():
        element.tag = _local(element.tag)
        element.tail = None
        # A style element would apply to the whole page, which has the same rules for its charts.
        element[:] = [child for child in element if _local(child.tag) not in ("metadata", "style")]
        element.attrib = {
            _local(name): _prefixed(_local(name), value, id_prefix) for name, value in element.attrib.items()
        }
    for size in ("width", "height"):
        svg.attrib.pop(size, None)
    description = f"{chart.title}: {chart.y_label} against {chart.x_label}" if chart.x_label else chart.title
    svg.attrib |= {"role": "img", "aria-label": description}
    return Markup(ElementTree.tostring(svg, encoding="unicode"))


def _prefixed(attribute: str, value: str, prefix: str) -> str:
    """An attribute's value, with the ids in it made unique in the page."""
    if attribute == "id":
        return prefix + value
    if attribute == "href" and value.startswith("#"):
        return f"#{prefix}{value[1:]}"
    return " ".join(value.replace("url(#", f"url(#{prefix}").split())
