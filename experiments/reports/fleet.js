// Shows the series that the address names. Its values lie in a script beside the models, since a
// page that is opened from a disk may load scripts but may not fetch data.
const loaded = new Map();
const panel = document.getElementById("series");

function fleetPart(part, members) {
  loaded.set(part, members);
  show();
}

function add(tag, text, parent = panel) {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function drawSeries(values) {
  const x = values.time;
  const traces = [
    { x, y: values.actual, name: "actual", line: { color: "#222222", width: 1 } },
    { x, y: values.forecast, name: "forecast", line: { color: COLOURS[0], width: 1.4 } },
  ];
  if (values.lower) {
    const edge = { x, line: { width: 0, color: COLOURS[0] }, showlegend: false };
    const fill = { fill: "tonexty", fillcolor: "rgba(0,114,178,0.18)" };
    traces.unshift(
      { ...edge, y: values.lower, name: "lower" },
      { ...edge, ...fill, y: values.upper, name: "upper" },
    );
  }
  const marked = x.map((_, row) => (values.suspect?.[row] ? values.forecast[row] : null));
  if (marked.some((value) => value !== null)) {
    const marker = { symbol: "x", color: COLOURS[1] };
    traces.push({ x, y: marked, name: "suspect reading", mode: "markers", marker });
  }
  const place = add("div", "");
  place.className = "chart";
  const range = [x[Math.max(x.length - values.close_up, 0)], x.at(-1)];
  const xaxis = { range, rangeslider: { thickness: 0.12 } };
  draw(place, traces.map((trace) => ({ mode: "lines", ...trace })), { height: 380, xaxis });
}

function show() {
  const record = DATA.series[location.hash.replace("#series-", "")];
  panel.replaceChildren();
  if (!record) return;
  add("h2", record.series);
  for (const line of record.lines) add("p", line);
  const member = loaded.get(record.part)?.[record.place];
  if (member) {
    if (member.values) drawSeries(member.values);
    if (member.rules.length) add("h3", "Rules");
    const list = add("ul", "");
    for (const rule of member.rules) add("li", rule, list);
  } else if (record.part) {
    const script = document.head.appendChild(document.createElement("script"));
    script.onerror = () => add("p", "Its chart needs the folder `fleet` beside this page.");
    script.src = `fleet/${record.part.replace(/zip$/, "js")}`;
  }
  panel.scrollIntoView();
}

addEventListener("hashchange", show);
show();
