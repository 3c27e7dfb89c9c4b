"use strict";
const members = JSON.parse(document.getElementById("data").textContent);
const [chooser, slider, now] = ["member", "time", "now"].map((id) => document.getElementById(id));
const BOX = { left: 76, right: 485, top: 10, bottom: 295 };

function add(parent, tag, attributes, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// Maps values to pixels between `from` and `to`, and chooses round ticks.
function scale(values, log, from, to) {
  const map = log ? Math.log10 : (value) => value;
  const known = values.filter((value) => value !== null).map(map);
  let low = known.reduce((a, b) => Math.min(a, b), Infinity);
  let high = known.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!(high > low)) [low, high] = known.length ? [low - 1, low + 1] : [0, 1];
  const rough = (high - low) / 6;
  const unit = 10 ** Math.floor(Math.log10(rough));
  let step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  if (log && high - low > 2) step = Math.max(1, step);
  const ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push(log ? 10 ** (i * step) : i * step);
  if (log && high - low <= 2.5 && high - low > 0.7) {
    const decades = [0, 1, 2, 3].map((i) => 10 ** (Math.floor(low) + i));
    const round = decades.flatMap((decade) => [decade, 2 * decade, 5 * decade]);
    ticks.splice(0, Infinity, ...round.filter((tick) => map(tick) >= low && map(tick) <= high));
  }
  return { ticks, at: (value) => from + ((to - from) * (map(value) - low)) / (high - low) };
}

function short(value) {
  const rounded = Number(value.toPrecision(3));
  const plain = rounded === 0 || (Math.abs(rounded) >= 0.01 && Math.abs(rounded) < 1e4);
  return plain ? String(rounded) : rounded.toExponential().replace("+", "");
}

// Draws the axes, and returns a function that draws the curve of one saved time.
function chart(name, member, log, label) {
  const svg = document.getElementById(name);
  svg.replaceChildren();
  const x = scale(member.omega, true, BOX.left, BOX.right);
  const y = scale(member[name].flat(), log, BOX.bottom, BOX.top);
  for (const tick of x.ticks) {
    add(svg, "line", { x1: x.at(tick), x2: x.at(tick), y1: BOX.top, y2: BOX.bottom });
    add(svg, "text", { x: x.at(tick), y: BOX.bottom + 17, "text-anchor": "middle" }, short(tick));
  }
  for (const tick of y.ticks) {
    add(svg, "line", { x1: BOX.left, x2: BOX.right, y1: y.at(tick), y2: y.at(tick) });
    add(svg, "text", { x: BOX.left - 6, y: y.at(tick) + 4, "text-anchor": "end" }, short(tick));
  }
  add(svg, "text", { x: 280, y: 334, "text-anchor": "middle" }, member.names.omega);
  add(svg, "text", { transform: "translate(14 152) rotate(-90)", "text-anchor": "middle" }, label);
  const trace = (row) =>
    member[name][row]
      .map((value, i, all) => {
        if (value === null) return "";
        const pen = i && all[i - 1] !== null ? "L" : "M";
        return `${pen}${x.at(member.omega[i]).toFixed(1)} ${y.at(value).toFixed(1)}`;
      })
      .join("");
  add(svg, "path", { class: "first", d: trace(0) });
  const curve = add(svg, "path", { class: "now" });
  return (row) => curve.setAttribute("d", trace(row));
}

function choose() {
  const member = members[chooser.selectedIndex];
  const charts = [chart("density", member, true, member.names.density), chart("flux", member, false, member.names.energy_flux)];
  slider.max = member.times.length - 1;
  slider.value = slider.max;
  slider.disabled = member.times.length < 2;
  slider.oninput = () => {
    now.textContent = member.times[slider.value];
    charts.forEach((draw) => draw(Number(slider.value)));
  };
  slider.oninput();
}

members.forEach((member) => chooser.add(new Option(member.label)));
chooser.hidden = !members.some((member) => member.label);
chooser.onchange = choose;
document.getElementById("explorer").hidden = !members.length;
if (members.length) choose();
