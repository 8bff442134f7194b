// Charts as SVG, from the plain data of section.py. Text enters the page only as text nodes.
const DATA = JSON.parse(document.getElementById("data").textContent);
const PALETTE = ["#1f6fb2", "#d1603d", "#2e9e6b", "#8a5fbf", "#c99a06", "#17a2b8", "#c2528b"];
const GREY = "#9aa3ad", FAINT = "#e4e7eb", WHOLE = 960, HALF = 468;
const SVG = Object.assign(document.createElement("div"), { innerHTML: "<svg/>" }).firstChild.namespaceURI;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat(2)) if (child || child === 0) node.append(child);
  return node;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) => filled(document.createElementNS(SVG, tag), attributes, children);
const canvas = (width, height, ...children) => svg("svg", { viewBox: [0, 0, width, height].join(" ") }, children);
const text = (x, y, words, anchor = "middle", more = {}) => svg("text", { x, y, "text-anchor": anchor, ...more }, words);
const line = (x1, y1, x2, y2, stroke, more = {}) => svg("line", { x1, y1, x2, y2, stroke, ...more });
const tip = (words) => svg("title", {}, words);
const colourOf = (colour = 0) => (colour === "grey" ? GREY : colour === "dark" ? "#1d2530" : PALETTE[colour % PALETTE.length]);
const shortened = (name) => (name.length > 18 ? name.slice(0, 17) + "…" : name);
const written = (value, digits = 6) => value.toLocaleString("en", { maximumSignificantDigits: digits });
const extent = (values) => values.reduce(([a, b], v) => (v === null ? [a, b] : [Math.min(a, v), Math.max(b, v)]), [Infinity, -Infinity]);

function blend(stops, share) {
  const place = Math.min(Math.max(share, 0), 1) * (stops.length - 1), k = Math.min(Math.floor(place), stops.length - 2);
  return stops[k].map((channel, c) => Math.round(channel + (place - k) * (stops[k + 1][c] - channel)));
}
const rgb = (channels) => "rgb(" + channels + ")";

function legend(entries) {
  const items = entries.map(([colour, label]) => html("span", {}, html("i", { style: "background:" + colour }), label));
  return html("div", { class: "legend" }, items);
}

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough * 0.999), found = [];
  for (let k = Math.ceil(low / step - 1e-9); k * step <= high + step * 1e-9; k++) found.push(k * step + 0);
  return found;
}

// For days since 1970: the first days of months, or plain days over a short time.
function dateTicks(first, last, count) {
  const DAY = 864e5, iso = (day) => new Date(day * DAY).toISOString();
  if (last - first < 90) return ticks(first, last, Math.min(count, last - first)).map((day) => [day, iso(day).slice(0, 10)]);
  const every = [1, 2, 3, 6, 12, 24, 60].find((months) => 30.4 * months * count >= last - first) || 120, found = [];
  for (let month = 0, day = 0; day <= last; month += every) {
    day = Date.UTC(new Date(first * DAY).getUTCFullYear(), month) / DAY;
    if (day >= first && day <= last) found.push([day, iso(day).slice(0, 7)]);
  }
  return found;
}

// Every name, or an even choice of them. They stand upright where they would not fit side by side.
function nameTicks(names, room) {
  const longest = 7 * extent(names.map((name) => shortened(name).length))[1] + 8;
  const upright = longest * names.length > room, every = upright ? Math.ceil((names.length * 14) / room) : 1;
  return { upright, depth: upright ? longest : 20, places: names.map((_, k) => k).filter((k) => k % every === 0) };
}

function yRange(chart) {
  const values = chart.marks.flatMap((mark) => [...mark.y, ...(mark.high || [])]);
  let [low, high] = extent(chart.log ? values.filter((v) => v > 0).map(Math.log10) : values);
  if (low > high) return [0, 1];
  if (chart.log) return [Math.floor(low), Math.max(Math.ceil(high), Math.floor(low) + 1)];
  if (chart.range) [low, high] = chart.range;
  if (chart.limit) [low, high] = [Math.max(low, -chart.limit), Math.min(high, chart.limit)];
  if (!chart.free) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
  // Values that differ only by rounding are drawn as equal, since no ticks fit between them.
  const margin = 0.07 * (high - low > 1e-9 * Math.abs(high) ? high - low : Math.abs(high) || 14);
  return [low === 0 ? 0 : low - margin, high + margin];
}

function drawMark(mark, x, y, slot, chart) {
  const colour = colourOf(mark.colour), known = mark.x.map((_, k) => k).filter((k) => mark.y[k] !== null);
  const points = (values, run) => run.map((k) => x(mark.x[k]).toFixed(1) + "," + y(values[k]).toFixed(1));
  // A line breaks where its values are missing.
  const runs = known.reduce((all, k) => (all.at(-1)?.at(-1) === k - 1 ? all.at(-1).push(k) : all.push([k]), all), []);
  const about = (k) => tip((chart.names ? chart.names[Math.round(mark.x[k])] : written(mark.x[k])) + ": " + written(mark.y[k], 4));
  if (mark.kind === "line") return runs.map((run) => svg("polyline", { points: points(mark.y, run).join(" "), fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": mark.dashed ? "6 6" : "none" }));
  if (mark.kind === "band") return runs.map((run) => svg("polygon", { points: [...points(mark.y, run), ...points(mark.high, run).reverse()].join(" "), fill: colour, opacity: mark.colour === "grey" ? 0.45 : 0.2 }));
  return known.map((k) => {
    const [across, up] = [x(mark.x[k]), y(mark.y[k])];
    if (mark.kind === "changes") return line(across, up, across, y(mark.high[k]), colourOf(+(mark.high[k] < mark.y[k])), { "stroke-width": 1.5 });
    if (mark.kind === "whiskers") return line(across, up, across, y(mark.high[k]), colour, { "stroke-width": 6, opacity: 0.3 });
    if (mark.kind === "dots") return svg("circle", { cx: across, cy: up, r: mark.x.length > 100 ? 1.8 : known.length > 1 ? 3.6 : 5.5, fill: colour }, about(k));
    const width = Math.min(slot > 4 ? 0.8 * slot : slot, 70);
    const bar = svg("rect", { x: across - width / 2, width, y: Math.min(up, y(0)), height: Math.abs(up - y(0)), fill: colour }, about(k));
    return [bar, mark.values && text(across, up - 4, written(mark.y[k], 3))];
  });
}

function xyChart(chart, width) {
  const right = width - 14, top = 12, bottom = chart.height || 250, [low, high] = yRange(chart);
  const levels = ticks(low, high, chart.log ? Math.min(high - low, 6) : bottom / 32);
  const left = Math.max(62, ...levels.map((tick) => 27 + 7 * written(tick).length));
  const places = [...new Set(chart.marks.flatMap((mark) => mark.x))].sort((a, b) => a - b);
  const spaced = chart.names || chart.marks.some((mark) => mark.kind === "bars");
  const gap = chart.names || places.length < 2 ? 1 : extent(places.slice(1).map((each, k) => each - places[k]))[0];
  const dotted = chart.marks.some((mark) => mark.kind === "dots");
  const [least, most] = places.length ? extent(places) : [0, 0], span = most - least, pad = spaced ? gap / 2 : span ? 0.03 * span * dotted : 0.5;
  const [first, last] = [least - pad, most + pad];
  const x = (value) => left + ((value - first) / (last - first)) * (right - left);
  const level = (value) => bottom - ((Math.min(Math.max(value, low), high) - low) / (high - low)) * (bottom - top);
  const y = (value) => level(chart.log ? Math.log10(Math.max(value, 1e-300)) : value);

  const parts = [], named = chart.names && nameTicks(chart.names, right - left), depth = named ? named.depth : 20;
  for (const tick of levels) {
    parts.push(line(left, level(tick), right, level(tick), tick === 0 && !chart.log ? GREY : FAINT));
    parts.push(text(left - 6, level(tick) + 4, chart.log ? "1e" + tick : written(tick), "end"));
  }
  const along = chart.compass && span > 180 ? ticks(first / 9, last / 9, 8).map((each) => 9 * each) : ticks(first, last, width / 80);
  for (const [day, words] of chart.dates ? dateTicks(first, last, width / 90) : []) parts.push(text(x(day), bottom + 16, words));
  for (const tick of chart.dates ? [] : named ? named.places : along) {
    const words = named ? shortened(chart.names[tick]) : written(tick), turn = "rotate(-90 " + x(tick) + " " + (bottom + 6) + ")";
    parts.push(named && named.upright ? text(x(tick), bottom + 10, words, "end", { transform: turn }) : text(x(tick), bottom + 16, words));
  }
  parts.push(text((left + right) / 2, bottom + depth + 14, chart.xLabel));
  parts.push(text(-(top + bottom) / 2, 12, chart.yLabel, "middle", { transform: "rotate(-90)" }));
  const marks = chart.marks.map((mark) => svg("g", {}, drawMark(mark, x, y, x(first + gap) - left, chart)));
  const labelled = chart.marks.filter((mark) => mark.label).map((mark) => [colourOf(mark.colour), mark.label]);
  return [legend(labelled), canvas(width, bottom + depth + (chart.xLabel ? 20 : 4), parts, marks)];
}

// A bar for each row from its low to its high gain, with what gives each end beside it.
function rangesChart(chart, width) {
  const left = 150, step = 28, bottom = step * chart.rows.length + 6, room = 95;
  const [low, high] = extent([0, chart.headline, ...chart.rows.flatMap((row) => [row.low, row.high])].map((gain) => 100 * gain));
  const x = (value) => left + room + ((value - low) / (high - low || 1)) * (width - left - 2 * room);
  const parts = ticks(low, high > low ? high : low + 1, 6).flatMap((tick) => [line(x(tick), 0, x(tick), bottom, tick ? FAINT : GREY), text(x(tick), bottom + 16, written(tick))]);
  chart.rows.forEach((row, k) => {
    const y = step * k + 6, [from, to] = [x(100 * row.low), x(100 * row.high)], quiet = { fill: "#5b6572" };
    const about = tip(written(100 * row.low, 3) + "% to " + written(100 * row.high, 3) + "%");
    parts.push(text(left, y + 13, row.name, "end", k ? {} : { "font-weight": 600 }));
    parts.push(svg("rect", { x: from, y, width: Math.max(to - from, 1), height: 18, fill: k ? "#8fb9dc" : colourOf(0) }, about));
    parts.push(text(from - 5, y + 13, shortened(row.ends[0]), "end", quiet), text(to + 5, y + 13, shortened(row.ends[1]), "start", quiet));
  });
  parts.push(line(x(100 * chart.headline), 0, x(100 * chart.headline), bottom, colourOf("dark"), { "stroke-width": 1.5 }));
  return [canvas(width, bottom + 40, parts, text((left + width) / 2, bottom + 34, "gain (%)"))];
}

function roseChart(chart, width) {
  const radius = 124, middle = 145, shade = (share) => rgb(blend([[222, 235, 247], [66, 146, 198], [8, 48, 107]], share));
  const totals = chart.directions.map((_, k) => chart.classes.reduce((sum, each) => sum + each.shares[k], 0));
  const most = extent(totals)[1] || 1, parts = [];
  const at = (degrees, share) => [Math.sin, (a) => -Math.cos(a)].map((f) => (radius * share * f((degrees * Math.PI) / 180)) / most);
  for (const ring of ticks(0, most, 4).slice(1)) parts.push(svg("circle", { r: (radius * ring) / most, fill: "none", stroke: FAINT }));
  chart.directions.forEach((direction, k) => {
    let reach = totals[k];
    for (const each of [...chart.classes].reverse()) {
      const r = (radius * reach) / most, [a, b] = [-0.46, 0.46].map((side) => at(direction + side * chart.width, reach));
      const about = tip(direction + "°, " + each.label + ": " + written(each.shares[k], 2) + "%");
      parts.push(svg("path", { d: ["M0,0 L", a, "A", r, r, 0, 0, 1, b, "Z"].join(" "), fill: shade(each.shade) }, about));
      reach = Math.max(reach - each.shares[k], 0);
    }
  });
  for (const ring of ticks(0, most, 4).slice(1)) parts.push(text(...at(45, ring), written(ring) + "%", "start", { fill: "#5b6572" }));
  [..."NESW"].forEach((name, k) => parts.push(text(...at(90 * k, most * 1.09), name, "middle", { dy: 4 })));
  const rose = svg("g", { transform: "translate(" + width / 2 + " " + middle + ")" }, parts);
  return [legend(chart.classes.map((each) => [shade(each.shade), each.label])), canvas(width, 2 * middle, rose)];
}
