"use strict";
(() => {
  const root = document.documentElement;
  const waiting = Object.entries(JSON.parse(document.getElementById("figures").textContent));
  const drawn = [];
  const touch = matchMedia("(hover: none)").matches;
  const config = {
    displaylogo: false,
    showSendToCloud: false,
    showTips: false,
    typesetMath: false,
    displayModeBar: touch ? false : "hover",
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  };

  function drawNext() {
    const [name, figure] = waiting.shift();
    const place = document.getElementById(name);
    figure.layout.width = place.clientWidth;
    if (touch) figure.layout.dragmode = false; // a swipe scrolls the page
    drawn.push(place);
    const toImageButtonOptions = { filename: name, scale: 2 };
    return Plotly.newPlot(place, figure.data, figure.layout, { ...config, toImageButtonOptions });
  }

  function fit() {
    for (const place of drawn) {
      const width = place.clientWidth;
      if (width && width !== place.layout.width) Plotly.relayout(place, { width });
    }
    for (const box of document.querySelectorAll(".scroll")) {
      box.classList.toggle("cut", box.scrollWidth > box.clientWidth + 2);
    }
  }

  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(fit, 150);
  });
  addEventListener("beforeprint", () => {
    root.classList.add("printing");
    while (waiting.length) drawNext();
    fit();
  });
  addEventListener("afterprint", () => {
    root.classList.remove("printing");
    fit();
  });

  // One at a time, so that the page can be read and scrolled meanwhile.
  (async () => {
    while (waiting.length) {
      await drawNext();
      await new Promise((resume) => setTimeout(resume));
    }
    fit();
    root.dataset.drawn = "all";
  })();
})();
