"""Draw the ratios as bars on a logarithmic scale, in SVG."""

import math
from xml.sax.saxutils import escape

_COLORS = ("#2563a8", "#2f8f6b", "#c7791d", "#8a55b0", "#666666")
_LEFT, _OCTAVE, _BAR = 330, 95, 15


def chart(table):
    """`table` maps each measure to a ratio for each workload."""
    parts, y = [], 34
    for measure, ratios in table.items():
        middle = y + len(ratios) * _BAR / 2 + 4
        parts.append(
            f'<text x="10" y="{middle}" font-weight="bold">{escape(measure.partition(",")[0])}</text>'
        )
        for index, (workload, ratio) in enumerate(ratios.items()):
            if math.isnan(ratio):  # no file of it could be measured
                continue
            end, color = _LEFT + _OCTAVE * math.log2(ratio), _COLORS[index % len(_COLORS)]
            size = f'width="{abs(end - _LEFT):.0f}" height="{_BAR - 3}"'
            parts.append(f'<rect x="{min(end, _LEFT):.0f}" y="{y}" {size} fill="{color}"/>')
            parts.append(
                f'<text x="{max(end, _LEFT) + 5:.0f}" y="{y + 10}">{ratio:.1f} {escape(workload)}</text>'
            )
            y += _BAR
        y += 12
    grid = ""
    for step in range(-1, 5):
        x, label = _LEFT + _OCTAVE * step, f"{2**step:g}×" if step else "best peer"
        grid += f'<path d="M{x} 26V{y}" stroke="{"#ddd" if step else "#222"}"/>'
        grid += f'<text x="{x}" y="18" text-anchor="middle">{label}</text>'
    style = 'font-family="sans-serif" font-size="12"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 800 {y + 8}" {style}>'
    return "\n".join([head, '<rect width="100%" height="100%" fill="white"/>', grid, *parts, "</svg>\n"])
