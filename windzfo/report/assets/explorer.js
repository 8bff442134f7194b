// The pickers, and all that follows them. The data is that of explorer.py.
const AXES = {
  wind_direction: ["Direction", (value) => written(value) + "°"],
  wind_speed: ["Speed", (value) => written(value) + " m/s"],
  turbulence_intensity: ["Turbulence", (value) => written(100 * value, 3) + "%"],
};
const CONTROLS = {
  yaw: { label: "yaw (°)", digits: 1, stops: [[33, 102, 172], [247, 247, 247], [178, 24, 43]] },
  induction: { label: "axial induction", digits: 3, stops: [[84, 39, 136], [158, 154, 200], [247, 247, 247]] },
};
const byId = (id) => document.getElementById(id);
const fixed = (value, digits) => (value + 0).toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const powerFraction = (a) => (a > 0.3325 && a < 0.334 ? 1 : 6.75 * a * (1 - a) ** 2);

function unpacked(bytes, step) {
  const count = bytes.length / 2;
  return Float64Array.from({ length: count }, (_, k) => step * (((bytes[count + k] << 24) >> 16) | bytes[k]));
}

function ramp({ label, stops, range }) {
  const bar = html("i", { class: "ramp", style: "background:linear-gradient(to right," + stops.map(rgb) + ")" });
  return html("span", {}, label + ": " + written(range[0], 3), bar, written(range[1], 3));
}
const shadeOf = ({ stops, range }, value) => blend(stops, (value - range[0]) / (range[1] - range[0]));

class Explorer {
  constructor(data, arrays) {
    Object.assign(this, { data, arrays, run: data.start, selects: {}, sliders: {} });
    this.controls = Object.keys(CONTROLS).filter((name) => name in arrays);
    for (const name of this.controls) {
      const [low, high] = extent(arrays[name].filter((value) => name === "yaw" || value > 0)), most = Math.max(-low, high, 1);
      CONTROLS[name].range = name === "yaw" ? [-most, most] : [Math.min(low, 0.3), Math.max(high, 0.333)];
    }
    data.pickers.forEach((key) => this.addPicker(key));
    this.coloured = html("select", { id: "colour" }, this.controls.map((name) => html("option", {}, name)));
    this.network = html("input", { type: "checkbox", id: "network" });
    if (this.controls.length > 1) byId("pickers").append(html("label", {}, "Colour", this.coloured));
    if (FARM.positions && FARM.edges.length) byId("pickers").append(html("label", {}, this.network, "Show the network"));
    this.coloured.onchange = this.network.onchange = () => this.show();
    this.show();
  }

  addPicker(key) {
    const values = [...new Set(this.data.winds[key])].sort((a, b) => a - b), [name, words] = AXES[key];
    const select = html("select", { id: key, "aria-label": name }, values.map((value) => html("option", { value }, words(value))));
    const slider = html("input", { type: "range", max: values.length - 1, "aria-label": name + " slider" });
    select.onchange = () => this.pick(key, +select.value);
    slider.oninput = () => this.pick(key, values[slider.value]);
    [this.selects[key], this.sliders[key]] = [select, slider];
    byId("pickers").append(html("label", {}, name, select, slider));
  }

  // A series has not every speed in every direction, so the other pickers move as little as they can.
  nearest(key, value) {
    const winds = this.data.winds;
    let best = -1, least = Infinity;
    winds[key].forEach((own, run) => {
      if (own !== value) return;
      const apart = Object.values(winds).reduce((sum, each) => sum + Math.abs(each[run] - each[this.run]), 0);
      if (apart < least) [best, least] = [run, apart];
    });
    return best;
  }

  pick(key, value) {
    this.run = this.nearest(key, value);
    this.show();
  }

  row(name, run = this.run) {
    const count = FARM.names.length;
    return this.arrays[name] && Array.from(this.arrays[name].subarray(run * count, (run + 1) * count));
  }

  show() {
    const { winds, totals, pickers } = this.data, wind = Object.keys(winds).map((key) => AXES[key][1](winds[key][this.run]));
    for (const key of pickers) {
      this.selects[key].value = winds[key][this.run];
      this.sliders[key].value = this.selects[key].selectedIndex;
    }
    const [before, after] = totals.map((each) => each[this.run]), [unit, watts] = before < 1e5 ? [" W", 1] : [" MW", 1e6];
    const gain = before > 0 ? " (" + (after >= before ? "+" : "") + fixed(100 * (after / before - 1), 2) + "%)" : "";
    const outcome = totals.length && fixed(before / watts, 2) + unit + " in normal operation, " + fixed(after / watts, 2) + unit + " with these setpoints" + gain;
    byId("picked").textContent = [wind.join(", ") + (wind.length > 2 ? " turbulence" : ""), outcome].filter(Boolean).join(": ");
    const columns = this.columns(), power = this.row("after");
    const still = FARM.names.map((_, k) => FARM.stopped.includes(k) || Boolean(power && power[k] <= 0));
    if (FARM.positions) this.showMap(columns, still);
    if (FARM.names.length > 1) this.showCharts();
    this.showSchedule();
    this.showTable(columns, still);
  }

  columns() {
    const columns = this.controls.map((name) => [CONTROLS[name].label, this.row(name), CONTROLS[name].digits]);
    const fraction = this.arrays.induction && this.row("induction").map(powerFraction);
    if (fraction) columns.push(["power fraction", fraction, 3]);
    if (this.arrays.after) {
      const digits = Math.max(-Math.round(Math.log10(this.data.arrays.after.step)), 0);
      columns.push(["normal (kW)", this.row("before"), digits], [fraction ? "setpoint (kW)" : "controlled (kW)", this.row("after"), digits]);
    }
    return columns.map(([label, values, digits]) => [label, values.map((value) => fixed(value, digits))]);
  }

  showMap(columns, still) {
    const name = this.coloured.value, directions = this.data.winds.wind_direction;
    const view = {
      direction: directions && directions[this.run],
      yaw: this.row("yaw"),
      fill: this.row(name).map((value) => rgb(shadeOf(CONTROLS[name], value))),
      about: FARM.names.map((own, k) => [own, ...columns.map(([label, cells]) => label + ": " + cells[k])].join("\n")),
      network: this.network.checked,
      still,
    };
    const key = html("div", { class: "legend" }, ramp(CONTROLS[name]), still.includes(true) && html("span", {}, "× stopped"));
    byId("map").replaceChildren(key, farmMap(view, WHOLE));
  }

  showCharts() {
    const x = FARM.names.map((_, k) => k), shared = { names: FARM.names, xLabel: "", height: 190 };
    const charts = this.controls.map((name) => {
      const marks = [{ kind: "bars", x, y: this.row(name) }];
      return { ...shared, yLabel: CONTROLS[name].label, range: CONTROLS[name].range, marks };
    });
    if (this.arrays.after) {
      const [y, high] = [this.row("before"), this.row("after")];
      const marks = [{ kind: "changes", x, y, high }, { kind: "dots", x, y, label: "normal operation", colour: "grey" }, { kind: "dots", x, y: high, label: "controlled" }];
      charts.push({ ...shared, yLabel: "power (kW)", marks });
    }
    byId("by-turbine").replaceChildren(...charts.map((chart) => html("div", { class: "whole" }, xyChart(chart, WHOLE))));
  }

  showSchedule() {
    const { winds, pickers } = this.data, others = pickers.filter((key) => key !== "wind_direction");
    if (!pickers.includes("wind_direction")) return;
    const directions = [...this.selects.wind_direction.options].map((option) => +option.value), runs = new Map();
    winds.wind_direction.forEach((direction, run) => others.every((key) => winds[key][run] === winds[key][this.run]) && runs.set(direction, run));
    const at = winds.wind_speed ? " at " + AXES.wind_speed[1](winds.wind_speed[this.run]) : "";
    const figures = this.controls.map((name) => {
      const rows = directions.map((direction) => runs.has(direction) && this.row(name, runs.get(direction)));
      const gaps = rows.includes(false) && html("span", {}, html("i", { style: "background:" + GREY }), "not in the wind data");
      const sign = name === "yaw" && html("span", { class: "quiet" }, "Positive yaw turns the rotor anticlockwise, seen from above.");
      const key = html("div", { class: "legend" }, ramp(CONTROLS[name]), gaps, sign);
      return html("div", { class: "whole" }, html("h3", {}, "The " + name + " schedule" + at), key, heatMap(CONTROLS[name], directions, rows));
    });
    byId("schedule").replaceChildren(...figures);
  }

  showTable(columns, still) {
    const [head, ...rows] = byId("turbines").rows;
    head.replaceChildren(head.firstChild, ...columns.map(([label]) => html("th", {}, label)), html("th", {}));
    rows.forEach((row, k) => {
      const cells = [...columns.map(([, own]) => own[k]), still[k] ? "stopped" : ""];
      row.replaceChildren(row.firstChild, ...cells.map((cell) => html("td", {}, cell)));
    });
  }
}

// Turbines down and directions across, as an image of one pixel a cell.
function heatMap(control, directions, rows) {
  const count = FARM.names.length, sheet = Object.assign(document.createElement("canvas"), { width: rows.length, height: count });
  const pixels = new ImageData(rows.length, count), height = Math.min(Math.max(16 * count, 80), 420);
  rows.forEach((row, across) => FARM.names.forEach((_, k) => {
    pixels.data.set([...(row ? shadeOf(control, row[k]) : [154, 163, 173]), 255], 4 * (k * rows.length + across));
  }));
  sheet.getContext("2d").putImageData(pixels, 0, 0);
  const left = 16 + 7 * extent(FARM.names.map((name) => shortened(name).length))[1], width = WHOLE - left - 14;
  const image = svg("image", { href: sheet.toDataURL(), x: left, y: 6, width, height, preserveAspectRatio: "none", style: "image-rendering:pixelated" });
  const every = Math.ceil((14 * count) / height), step = Math.ceil(rows.length / 12);
  const names = FARM.names.map((name, k) => k % every === 0 && text(left - 6, 10 + (height * (k + 0.5)) / count, shortened(name), "end"));
  const degrees = directions.map((each, k) => k % step === 0 && text(left + (width * (k + 0.5)) / rows.length, height + 22, written(each)));
  return canvas(WHOLE, height + 44, image, names, degrees, text(left + width / 2, height + 40, "wind direction (°)"));
}

async function explore(data) {
  const arrays = {};
  for (const [name, { step, deflated, bytes }] of Object.entries(data.arrays)) {
    let raw = Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt(0));
    if (deflated) raw = new Uint8Array(await new Response(new Blob([raw]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer());
    arrays[name] = unpacked(raw, step);
  }
  new Explorer(data, arrays);
}
if (DATA.explorer) explore(DATA.explorer);
