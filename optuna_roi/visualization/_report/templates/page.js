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
