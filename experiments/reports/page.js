"use strict";

const AXIS = { gridcolor: "#e8e8e8", zeroline: false, automargin: true, exponentformat: "none" };

function draw(place, traces, layout) {
  const base = {
    template: { layout: { xaxis: AXIS, yaxis: AXIS, title: { x: 0, font: { size: 13 } } } },
    colorway: COLOURS,
    font: { family: "system-ui, sans-serif", size: 12 },
    hovermode: "x",
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    margin: { l: 50, r: 12, t: 30, b: 40 },
  };
  const buttons = [["zoomIn2d", "zoomOut2d", "pan2d", "zoom2d", "resetScale2d"]];
  const options = { responsive: true, displaylogo: false, modeBarButtons: buttons };
  return Plotly.newPlot(place, traces, { ...base, ...layout }, options);
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const down = heading.getAttribute("aria-sort") === "ascending";
  const numeric = heading.classList.contains("number");
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const number = (row) => parseFloat(text(row).replaceAll(",", ""));
  const order = (a, b) =>
    numeric ? number(a) - number(b) : text(a).localeCompare(text(b), "en", { numeric: true });
  const rows = [...body.rows];
  const filled = rows.filter(text).sort((a, b) => (down ? order(b, a) : order(a, b)));
  body.append(...filled, ...rows.filter((row) => !text(row)));
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", down ? "descending" : "ascending");
}

for (const place of document.querySelectorAll(".chart[data-chart]")) {
  const { traces, layout } = DATA.charts[place.dataset.chart];
  draw(place, traces, layout);
}
for (const heading of document.querySelectorAll("table.sortable th")) {
  heading.querySelector("button").addEventListener("click", () => sortBy(heading));
}
