"""What the morning's page adds to the look of all pages."""

from densfc_cli.report.html.style import STYLE

MORNING_STYLE = (
    STYLE
    + """
h1 { margin-bottom: 12px }
body > section { margin-bottom: 18px }
ul { margin: 4px 0; padding-left: 20px; font-size: 13px }
details details > summary, .banner summary { font-size: 13px; color: #005a8c }
footer { border-top: 1px solid #ccc; padding-top: 8px }
.banner { border: 1px solid; border-left-width: 6px; border-radius: 4px; padding: 8px 12px; margin: 10px 0 }
.banner h2 { display: block; font-size: 16px; margin: 0 }
.bad-banner { border-color: #d53e00; background: #fff6f2 }
.bad-banner h2 { color: #8a2400 }
.warn-banner { border-color: #d9a400; background: #fffbec }
.good-banner { border-color: #2a9468; background: #f3faf6 }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 10px; margin: 8px 0 }
.tile { border: 1px solid #ddd; border-radius: 4px; padding: 8px 12px; font-variant-numeric: tabular-nums }
.tile > * { display: block }
.tile strong { font-size: 26px; line-height: 1.2 }
.tile small { color: #555; font-size: 12px }
.verdict { font-size: 14px }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(310px, 100%), 1fr)); gap: 8px 28px;
  align-items: start; margin-bottom: 12px }
.text { min-width: 16em; max-width: 30em }
th:first-child { min-width: 7em }
.pair > * { min-width: 0 }
td.text { color: #555 }
.bar { min-width: 6em; background: linear-gradient(to left, var(--colour, #f6cdbb) var(--bar), transparent 0)
  0 50% / 100% 70% no-repeat }
.relief { --colour: #bfe3d2 }
.dot { stroke: #555; stroke-width: 11 }
.floor { stroke: #0072b2; stroke-width: 5 }
.tail { fill: #d53e00; fill-opacity: .6 }
.var { stroke: #d53e00; stroke-width: 6 }
.es { stroke: #5b2a86; stroke-width: 6; stroke-dasharray: 16 14 }
.var-label, .es-label { font-weight: 600; text-anchor: start; fill: #b03300; paint-order: stroke; stroke: #fff;
  stroke-width: 3; transform: translateX(1px) }
.es-label { fill: #5b2a86 }
@media (max-width: 480px) {
  body { margin: 14px auto; padding: 0 10px }
  h1 { font-size: 20px }
  h2 small { display: block; margin: 0 }
  th, td { padding-right: 6px }
  th:first-child { position: sticky; left: 0; background: #fff }
  .banner th:first-child { position: static; background: none; min-width: 4em }
  /* A shadow at the edge of a table that goes on. */
  .scroll { background: linear-gradient(to left, #fff 14px, transparent) 100% 0 / 28px 100% no-repeat local,
    linear-gradient(to left, #0004, transparent) 100% 0 / 12px 100% no-repeat }
  .banner .scroll { background: none }
  .banner .text { min-width: 5em }
  .banner td { white-space: normal; overflow-wrap: normal }
  .bar { min-width: 0 }
  .tile { padding: 6px 9px }
  text { font-size: 14px }
}
@media print {
  body { margin: 0; padding: 0; font-size: 12px }
  table { font-size: 10px }
  th, td { padding: 2px 6px 2px 2px }
  .text, .bar { min-width: 4em }
  .scroll { overflow: visible }
  section, tr, .tiles, .pair { break-inside: avoid }
  section:has(details[open]) { break-inside: auto }
  h3, h4, summary { break-after: avoid }
  .printed::details-content { content-visibility: visible }
  details:not([open], .printed) { display: none }
  body > .printed + .printed { break-before: page }
}
"""
)
