"""The page's style sheet, for the screen and for paper."""

from .svg import BLUE, FONTS, INK, MUTED, PALE, RED, RULE

STYLE = f"""
*{{box-sizing:border-box;print-color-adjust:exact;-webkit-print-color-adjust:exact}}
html{{color-scheme:only light;background:#f2f4f6}}
body{{max-width:1120px;margin:0 auto;padding:44px 48px;background:#fff;color:{INK};
font:15px/1.5 {FONTS};border-top:6px solid {BLUE}}}
h1,h3,p,li,dd{{overflow-wrap:anywhere}}
h1{{font-size:32px;line-height:1.2;margin:0 0 8px}}
h2{{font-size:20px;margin:44px 0 12px;padding-bottom:6px;border-bottom:2px solid {INK}}}
h3{{font-size:15px;margin:22px 0 2px}}
h2,h3,h2+p{{break-after:avoid}}
p{{margin:10px 0}}
.note,footer{{color:{MUTED};font-size:13px}}
.warning{{border-left:4px solid {RED};background:#fbf1ee;padding:10px 14px}}
.tiles{{display:flex;flex-wrap:wrap;gap:12px;margin:24px 0 0}}
.tiles div{{flex:1 1 auto;padding:14px 16px;border:1px solid {RULE};border-radius:6px}}
.tiles div:first-child{{background:{BLUE};border-color:{BLUE}}}
.tiles div:first-child *{{color:#fff}}
dt{{font-size:13px;color:{MUTED}}}
dd{{margin:0}}
dt+dd{{font-size:28px;font-weight:bold;line-height:1.3}}
figure{{margin:8px 0}}
.scroll{{overflow-x:auto}}
svg{{display:block;max-width:100%;height:auto;margin:auto}}
table{{width:100%;border-collapse:collapse;font-size:13.5px;font-variant-numeric:tabular-nums}}
th,td{{padding:4px 8px;text-align:right;border-bottom:1px solid {RULE}}}
th{{color:{MUTED};font-size:12px;vertical-align:bottom;border-color:{MUTED}}}
td{{white-space:nowrap}}
tr,.tiles,.whole{{break-inside:avoid}}
table:not(.texts0) tr>:first-child{{text-align:left;white-space:normal;overflow-wrap:anywhere;
width:22%;min-width:90px}}
.texts2 tr>:nth-child(2),.texts3 tr>:nth-child(-n+3){{text-align:left}}
.texts2 tr>:nth-child(2){{width:26%;min-width:120px}}
.texts3 tr>:nth-child(3){{width:40%;min-width:100px}}
.total td{{font-weight:bold;border-top:2px solid {INK};border-bottom:0}}
td strong{{color:{RED};white-space:normal}}
.bar{{height:12px;min-width:2px;background:{PALE};border:1px solid {MUTED}}}
.bar.built{{background:{BLUE};border-color:{BLUE}}}
.gauge{{position:relative;height:18px;margin:0 6px;
background:linear-gradient({RULE},{RULE}) center/100% 1px no-repeat}}
.gauge *{{position:absolute}}
.gauge i{{top:6px;height:6px;background:#7fb0dc}}
.gauge b{{top:5px;width:8px;height:8px;margin-left:-4px;border-radius:4px;background:{BLUE}}}
.gauge u{{height:18px;box-sizing:content-box;margin-left:-1px;background:#f3d5ce;
border:solid {RED};border-width:0 1px}}
table.wordy td{{white-space:normal;overflow-wrap:anywhere;vertical-align:top}}
table.wordy.wordy tr>*{{width:auto;min-width:90px}}
.lead{{font-size:18px}}
.tiles+*{{margin-top:22px}}
details{{margin-top:44px}}
summary{{cursor:pointer;color:{MUTED};font-weight:bold}}
.controls{{display:none;flex-wrap:wrap;gap:6px;align-items:center;margin:8px 0}}
.live .controls{{display:flex}}
.controls select{{flex:1 1 200px;min-width:0}}
.controls select,.controls button{{font:inherit;font-size:13px;padding:4px 10px}}
.map svg{{min-width:0!important;border:1px solid {RULE};border-radius:6px;user-select:none}}
.map.zoomed svg{{cursor:grab;touch-action:none}}
.map path,.map circle{{vector-effect:non-scaling-stroke}}
.map text{{paint-order:stroke;stroke:#fff;stroke-width:3px;stroke-linejoin:round}}
.map .fixed{{transform:scale(var(--shrink,1))}}
.map .arrow,.map .halo,.map .ring,.map .later{{display:none}}
.map .ahead .arrow.to,.map .back .arrow.fro,.map .tight .halo,.map .tight .ring,
.map.z2 .z2,.map.z4 .z4,.map.z8 .z8,.map.z16 .z16{{display:inline}}
.key{{display:flex;flex-wrap:wrap;gap:4px 18px;margin:8px 0;font-size:13px;color:{MUTED}}}
.key svg{{display:inline;min-width:0!important;margin:0 5px 0 0;vertical-align:middle}}
footer{{margin-top:44px;padding-top:10px;border-top:1px solid {RULE}}}
@media screen and (max-width:700px){{body{{padding:24px 14px}}}}
@page{{margin:14mm}}
@media print{{html{{background:none}}body{{max-width:none;padding:16px 0 0;zoom:.72}}
.live .controls,details:not([open]){{display:none}}
.scroll{{overflow:visible}}svg{{min-width:0!important;max-height:1150px}}}}
"""
