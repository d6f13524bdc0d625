"""The page's style and script. They are strings, as a frozen app would miss data files."""

STYLE = """
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact; }
body {
  max-width: 64rem; margin: 0 auto; padding: 1.5rem 1rem; background: white; color: #222;
  font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: break-word;
}
h1 { margin: 0; font-size: 1.9rem; line-height: 1.2; }
h2 { margin: 2.2rem 0 0.6rem; border-bottom: 1px solid #ddd; font-size: 1.25rem; }
p { margin: 0.5rem 0; }
header p, dt, figcaption, footer, noscript { color: #555; }
dl { display: flex; flex-wrap: wrap; gap: 0.6rem; margin: 1rem 0; }
dl div { flex: 1 1 auto; padding: 0.5rem 0.9rem; border-radius: 6px; background: #f3f5f8; }
dt, figcaption, footer, .legend { font-size: 0.875rem; }
dd { margin: 0; font-size: 1.35rem; font-weight: 600; }
.verdict { padding: 0.6rem 0.9rem; border-left: 5px solid #e69f00; background: #fff8e8; }
.settled { border-color: #2ca02c; background: #f0f9f0; }
.table { margin: 0.8rem 0; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3rem 0.5rem; border-bottom: 1px solid #e6e6e6; text-align: left; }
td, tbody th { max-width: 22rem; }
tbody th { font-weight: 500; }
thead th { border-color: #888; font-size: 0.875rem; }
.share {
  display: block; padding: 0 0.3rem;
  background: linear-gradient(#c6dcef, #c6dcef) no-repeat left / var(--share) 100%;
}
.range { display: inline-block; color: #555; }
.code { position: relative; }
.code button { position: absolute; top: 0.3rem; right: 0.3rem; padding: 0.1rem 0.8rem; }
pre {
  margin: 0.8rem 0; padding: 0.8rem; border-radius: 6px; background: #f3f5f8;
  font-size: 0.85rem; white-space: pre-wrap;
}
figure { margin: 0.5rem 0; }
.legend { display: flex; flex-wrap: wrap; gap: 0 1rem; margin: 0.4rem 0; padding: 0; }
.legend li { list-style: none; }
.legend span { margin-right: 0.3rem; }
.plots { display: grid; gap: 0.6rem; grid-template-columns: 100%; }
@media (min-width: 40rem) { .plots:not([data-columns="1"]) { grid-template-columns: 1fr 1fr; } }
@media print, (min-width: 58rem) {
  .plots.plots[data-columns="3"] { grid-template-columns: 1fr 1fr 1fr; }
}
.panel { min-width: 0; }
footer { margin-top: 2.5rem; }
@media (max-width: 30rem) {
  table { font-size: 0.85rem; }
  th, td { padding: 0.3rem; }
  pre { font-size: 0.75rem; }
}
@media print {
  body { padding: 0; font-size: 10pt; }
  h2, figcaption, .legend, p:has(+ figure) { break-after: avoid; }
  .panel, .code, .legend, tr { break-inside: avoid; }
  .table { overflow: visible; }
  th, td { overflow-wrap: anywhere; }
  button, .panel > .plot-container { display: none; }
  .panel { height: auto !important; }
  .panel > img { width: 100%; }
}
@media screen { .panel > img { display: none; } }
"""

SCRIPT = """
// On a touch screen a drag must scroll the page.
const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
const config = {displayModeBar: false, responsive: true};

async function draw(plot) {
  const {data, layout} = JSON.parse(plot.querySelector("script").textContent);
  await Plotly.newPlot(plot, data, {...layout, dragmode}, config);
}

// A plot keeps the size that it had on the screen, so paper gets a picture of it.
async function addPrintedCopy(plot) {
  const width = {1: 720, 2: 400, 3: 320}[plot.parentNode.dataset.columns];
  const size = {width, height: plot.offsetHeight};
  const picture = new Image();
  picture.alt = "";
  picture.src = await Plotly.toImage(plot, {format: "svg", ...size});
  plot.append(picture);
}

for (const button of document.querySelectorAll(".code button")) {
  button.addEventListener("click", async () => {
    const code = button.parentNode.querySelector("code");
    getSelection().selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      button.textContent = "Selected";
    }
  });
}

(async () => {
  const plots = document.querySelectorAll(".panel");
  for (const step of [draw, addPrintedCopy]) {
    for (const plot of plots) {
      await step(plot);
      // The reader can scroll in between.
      await new Promise((resume) => setTimeout(resume));
    }
  }
  document.body.dataset.state = "drawn";
})();
"""
