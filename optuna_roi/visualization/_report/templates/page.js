// On a touch screen a drag must scroll the page.
const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
const panels = document.querySelectorAll(".panel");

function contentOf(panel) {
  return JSON.parse(panel.querySelector("script").textContent);
}

async function draw(panel) {
  const {data, layout} = contentOf(panel);
  const config = {displayModeBar: false, responsive: true};
  await Plotly.newPlot(panel, data, {...layout, dragmode}, config);
  const select = panel.closest("section").querySelector("select");
  panel.on("plotly_click", ({points}) => {
    const number = /trial (\d+)/.exec(points[0].hovertext)?.[1];
    if (select?.querySelector(`[value="${number}"]`)) {
      select.value = number;
      select.dispatchEvent(new Event("change"));
    }
  });
}

// A plot keeps the size that it had on the screen, so paper gets a copy that scales. This never
// waits, as a browser prints without waiting.
function addPrintedCopy(panel) {
  if (panel.querySelector(".printed")) return;
  const width = {1: 720, 2: 400, 3: 320}[panel.parentNode.dataset.columns];
  const height = parseFloat(panel.style.height);
  const {data, layout} = contentOf(panel);
  const scratch = document.body.appendChild(document.createElement("div"));
  Plotly.newPlot(scratch, data, {...layout, width, height}, {staticPlot: true});
  const copy = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  copy.setAttribute("class", "printed");
  copy.setAttribute("viewBox", `0 0 ${width} ${height}`);
  copy.append(...scratch.querySelectorAll(".main-svg"));
  scratch.remove();
  panel.append(copy);
}

const preparePrint = () => panels.forEach(addPrintedCopy);
addEventListener("beforeprint", preparePrint);
matchMedia("print").addEventListener("change", preparePrint);

async function fill(select) {
  const bytes = Uint8Array.from(atob(select.dataset.entries), (letter) => letter.charCodeAt(0));
  const text = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const entries = await new Response(text).json();
  const section = select.closest("section");
  for (const [number, label] of entries) select.append(new Option(label, number));
  select.selectedIndex = select.dataset.first;
  select.addEventListener("change", () => {
    section.querySelector("code").textContent = entries[select.selectedIndex][2];
    section.querySelector("button").textContent = "Copy";
  });
}

for (const button of document.querySelectorAll("button")) {
  button.addEventListener("click", async () => {
    const code = button.closest("section").querySelector("code");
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
  const filled = Promise.all([...document.querySelectorAll("select")].map(fill));
  for (const step of [draw, addPrintedCopy]) {
    for (const panel of panels) {
      await step(panel);
      // The reader can scroll in between.
      await new Promise((resume) => setTimeout(resume));
    }
  }
  await filled;
  document.body.dataset.state = "drawn";
})();
