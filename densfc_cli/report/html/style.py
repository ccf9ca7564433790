"""The look of the HTML report. Strokes in charts are in quarter pixels."""

STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 1060px;
  margin: 24px auto; padding: 0 16px; overflow-wrap: anywhere; print-color-adjust: exact }
h1 { font-size: 24px; margin: 0 }
h2 { font-size: 18px; display: inline }
h2 small { font-size: 13px; font-weight: normal; color: #555; margin-left: 8px }
h3 { font-size: 16px; margin: 26px 0 2px }
h4 { font-size: 13px; margin: 10px 0 0 }
a { color: #005a8c }
summary { cursor: pointer; padding: 5px 0 }
body > details { border-top: 1px solid #ccc }
.symbol { scroll-margin-top: 48px; padding-bottom: 28px }
.verdict { font-size: 15px; background: #eef5fa; border-left: 4px solid #0072b2; padding: 10px 14px }
.remark { color: #555; font-size: 13px; margin: 2px 0 10px }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: 3px 13px 3px 4px; text-align: right; border-bottom: 1px solid #e4e4e4; white-space: nowrap }
thead th { border-bottom: 1px solid #777; vertical-align: bottom; white-space: normal; overflow-wrap: normal }
th:first-child, .text { text-align: left; white-space: normal; min-width: 14em; max-width: 22em }
tbody th { font-weight: normal }
tbody tr:hover { background: #f4f4f4 }
.bad { background: #fbe0d6; color: #8a2400; font-weight: 600 }
.best { font-weight: 700 }
sup { display: inline-block; width: 0; font-size: inherit; vertical-align: baseline }
.warn { background: #fdf0c2 }
.good { background: #ddf1e7 }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(230px, 1fr)); gap: 12px 14px;
  align-items: end }
figure { margin: 0; break-inside: avoid }
figcaption { font-size: 12px; font-weight: 600; padding-left: 16% }
svg { display: block; width: 100% }
text { font-size: 11px; fill: #555; text-anchor: middle }
text.y { text-anchor: end }
path { fill: none; stroke-linecap: round; stroke-linejoin: round }
.grid { stroke: #e6e6e6; stroke-width: 4 }
.zero { stroke: #444; stroke-width: 4 }
.own { stroke: #0072b2; stroke-width: 7 }
.band { fill: #0072b2; fill-opacity: .2 }
.bars { fill: #0072b2; fill-opacity: .55 }
.chance { fill: #000; fill-opacity: .13 }
.dot { stroke: #222; stroke-width: 9 }
.breach { stroke: #d53e00; stroke-width: 28 }
"""
