// The network's map, from the data of results/report/map.py. Users' names reach the page only as textContent.
// All branches of one colour are one path, and only what is in view gets a dot or a label, so large networks stay quick.
(() => {
  "use strict";
  const figure = document.querySelector("figure.map");
  const part = selector => figure.querySelector(selector);
  const data = JSON.parse(part("script").textContent);
  const { nodes, branches, cases } = data;
  const [WIDTH, HEIGHT] = data.size;
  const INK = "#1f2933", GREY = "#9aa3ad", FILLS = { solid: INK, grey: GREY, hollow: "#fff" };
  const BEYOND = [3, 4], UNKNOWN = 5;  // of the grades in results/plots/plan/grades.py
  const MOST_DOTS = 600, MOST_LABELLED = 150, MOST_CALLOUTS = 40, MOST_ZOOM = 500, REACH = 9;
  const NEIGHBOURS = 20;  // that stay in view around a bus that was looked for
  // The outline of each of matplotlib's markers, from -1 to 1. Any other is drawn as a circle.
  const SHAPES = {
    s: [-1, -1, 1, -1, 1, 1, -1, 1], D: [0, -1.4, 1.4, 0, 0, 1.4, -1.4, 0], d: [0, -1.4, .8, 0, 0, 1.4, -.8, 0],
    "^": [0, -1, 1, 1, -1, 1], v: [0, 1, 1, -1, -1, -1], x: [-1, -1, 1, 1, 0, 0, -1, 1, 1, -1, 0, 0],
    X: [-.5, -1, 0, -.5, .5, -1, 1, -.5, .5, 0, 1, .5, .5, 1, 0, .5, -.5, 1, -1, .5, -.5, 0, -1, -.5],
    P: [-.35, -1, .35, -1, .35, -.35, 1, -.35, 1, .35, .35, .35, .35, 1, -.35, 1, -.35, .35, -1, .35, -1, -.35, -.35, -.35],
  };
  const DIRECTIONS = [[0, 1], [1, 1], [-1, 1], [1, 0], [1, -1], [0, -1], [-1, -1], [-1, 0]];
  const view = { case: 0, level: data.level, phase: 0, colour: "voltage", zoom: d3.zoomIdentity };
  const outlines = branches.route.map(route => `M${route.join(" ")}`);
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = "10.5px sans-serif";

  function add(parent, name, attributes = {}, text = "") {
    const drawn = name === "svg" || parent instanceof SVGElement;
    const made = drawn ? document.createElementNS(d3.namespaces.svg, name) : document.createElement(name);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    made.textContent = text;
    return parent.appendChild(made);
  }

  const stateOf = which => cases[which].states[view.level];
  const gradeAt = (series, place) => +series.grades[place];
  const endsOf = branch => branches.ends.slice(2 * branch, 2 * branch + 2);
  const titleOf = node => nodes.title[node] || `bus ${nodes.label[node]}`;
  const onScreen = (xy, place) => view.zoom.apply([xy[2 * place], xy[2 * place + 1]]);
  const inView = ([x, y]) => x >= 0 && x <= WIDTH && y >= 0 && y <= HEIGHT;

  function valueAt(series, place, quantity) {
    series.bytes ??= atob(series.values);
    const count = series.bytes.charCodeAt(2 * place) + 256 * series.bytes.charCodeAt(2 * place + 1);
    return count / data.steps[quantity];
  }

  function symbolAt(shape, x, y, radius) {
    if (SHAPES[shape]) return `M${SHAPES[shape].map((value, place) => (place % 2 ? y : x) + value * radius).join(" ")}Z`;
    return `M${x - radius} ${y}a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;
  }

  // The boxes that symbols and labels have taken. A label that finds no free place is left out.
  class Room {
    boxes = [];

    take(x, y, wide, high) { this.boxes.push([x, y, wide, high]); }

    claim(places, wide, high) {
      const free = ([x, y]) => inView([x - wide, y - high]) && inView([x + wide, y + high]) &&
        !this.boxes.some(box => Math.abs(box[0] - x) < box[2] + wide && Math.abs(box[1] - y) < box[3] + high);
      const found = places.find(free);
      if (found) this.take(...found, wide, high);
      return found;
    }
  }

  class Panel {
    constructor(kind) {
      this.box = add(part(".panels"), "div", { class: `panel ${kind}` });
      this.title = add(this.box, "p");
      this.svg = add(this.box, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img" });
      const window = add(this.svg, "svg", { x: 0, y: 0, width: WIDTH, height: HEIGHT });  // It clips on paper too.
      this.wires = add(window, "g", { class: "wires" });
      this.marks = add(window, "g", { class: "marks" });
      this.pointed = add(window, "path", { fill: "none", stroke: INK, "stroke-width": 2 });
    }

    show(which) {
      this.case = which;
      const own = cases[which], state = stateOf(which), voltage = state.voltage[view.phase];
      const phase = view.phase && view.colour === "voltage" ? `, phase ${data.phases[view.phase - 1]}` : "";
      this.title.textContent = `${own.name}, at ${data.levels[view.level]}${phase || `: ${state.found}`}`;
      this.svg.setAttribute("aria-label", this.title.textContent);
      this.box.style.order = -which;
      const paths = data.colours.map(() => []), open = new Set(own.open);
      outlines.forEach((outline, branch) => {
        const grade = view.colour === "loading" ? gradeAt(state.loading, branch)
          : Math.max(gradeAt(voltage, branches.ends[2 * branch]), gradeAt(voltage, branches.ends[2 * branch + 1]));
        if (!open.has(branch)) paths[grade].push(outline);
      });
      this.wires.replaceChildren();
      const draw = (list, stroke, share, more) => add(this.wires, "path", { d: list.join(""), stroke, "data-share": share, ...more });
      draw(own.symbols.flatMap(one => one.along).map(branch => outlines[branch]), data.highlight, 3.5);
      draw(own.open.map(branch => outlines[branch]), GREY, 0.5, { "stroke-dasharray": "5 4" });
      for (const grade of [UNKNOWN, 0, 1, 2, ...BEYOND]) {
        draw(paths[grade], data.colours[grade], grade === UNKNOWN ? 0.5 : BEYOND.includes(grade) ? 1.5 : 1, { "data-grade": grade });
      }
      this.move();
    }

    move() {
      const seen = [], room = new Room();
      nodes.label.forEach((label, node) => { if (label && inView(onScreen(nodes.xy, node))) seen.push(node); });
      const width = Math.min(Math.max(5.2 - 1.1 * Math.log10(seen.length + 1), 0.9), 2.8);
      this.wires.setAttribute("transform", view.zoom);
      for (const path of this.wires.children) path.setAttribute("stroke-width", width * path.dataset.share);
      this.marks.replaceChildren();
      if (seen.length <= MOST_DOTS) this.dot(seen, width + 0.8);
      for (const one of cases[this.case].symbols) this.mark(one, room);
      const callouts = cases[this.case].callouts.filter(([node]) => inView(onScreen(nodes.xy, node)));
      const labelled = seen.length <= MOST_LABELLED;
      if (labelled) for (const node of seen) room.take(...onScreen(nodes.xy, node), 3, 3);
      const called = new Set(callouts.slice(0, MOST_CALLOUTS).filter(one => this.callOut(...one, room)).map(([node]) => node));
      if (labelled) for (const node of seen) if (!called.has(node)) this.label(node, room);
    }

    dot(seen, radius) {
      const voltage = stateOf(this.case).voltage[view.phase], dots = data.colours.map(() => "");
      for (const node of seen) {
        dots[view.colour === "voltage" ? gradeAt(voltage, node) : UNKNOWN] += symbolAt("o", ...onScreen(nodes.xy, node), radius);
      }
      dots.forEach((d, grade) => add(this.marks, "path", { d, fill: data.colours[grade] }));
    }

    mark(one, room) {
      let d = "";
      for (let place = 0; 2 * place < one.xy.length; place++) {
        const spot = onScreen(one.xy, place), radius = 0.7 * one.size;
        if (!inView(spot)) continue;
        d += symbolAt(one.shape, ...spot, radius);
        room.take(...spot, radius + 1, radius + 1);
      }
      add(this.marks, "path", { d, fill: FILLS[one.fill], stroke: INK, "stroke-width": 1.5 });
    }

    callOut(node, bus, bought, room) {
      const text = `${short(bus)}: ${short(bought)}`, [x, y] = onScreen(nodes.xy, node);
      const wide = ruler.measureText(text).width / 2 + 4, high = 9;
      const places = [9, 24, 44, 70].flatMap(gap => DIRECTIONS.map(([dx, dy]) => [x + dx * (wide + gap), y + dy * (high + gap)]));
      const at = room.claim(places, wide, high);
      if (!at) return false;
      this.marks.prepend(add(this.marks, "path", { d: `M${x} ${y}L${at}`, stroke: INK }));
      add(this.marks, "rect", { x: at[0] - wide, y: at[1] - 8, width: 2 * wide, height: 16, rx: 3, fill: "#fff", stroke: INK, "stroke-width": 0.7 });
      return add(this.marks, "text", { x: at[0], y: at[1] }, text);
    }

    label(node, room) {
      const text = short(nodes.label[node]), [x, y] = onScreen(nodes.xy, node);
      const wide = ruler.measureText(text).width / 2 + 1, high = 7, aside = wide + 2;
      // Always above and to the left, or among close buses no one could tell whose it is.
      const at = room.claim([[x - aside, y - 11], [x - aside, y - 16]], wide, high);
      if (at) add(this.marks, "text", { x: at[0], y: at[1] }, text);
    }
  }

  const short = text => text.length <= 24 ? text : `${text.slice(0, 12)}…${text.slice(-11)}`;

  function nearestBus(x, y, reach) {
    let found = -1;
    nodes.label.forEach((label, node) => {
      const distance = Math.hypot(nodes.xy[2 * node] - x, nodes.xy[2 * node + 1] - y);
      if (label && distance < reach) [found, reach] = [node, distance];
    });
    return found;
  }

  function nearestBranch(x, y, reach) {
    let found = -1;
    branches.route.forEach((route, branch) => {
      for (let at = 0; at + 3 < route.length; at += 2) {
        const px = x - route[at], py = y - route[at + 1], dx = route[at + 2] - route[at], dy = route[at + 3] - route[at + 1];
        const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
        const distance = Math.hypot(px - along * dx, py - along * dy);
        if (distance < reach) [found, reach] = [branch, distance];
      }
    });
    return found;
  }

  function aboutBus(node) {
    const own = cases[view.case];
    const voltages = cases.map(({ name }, which) => {
      const [all, ...byPhase] = stateOf(which).voltage;
      const pu = series => valueAt(series, node, "voltage").toFixed(4);
      if (gradeAt(all, node) === UNKNOWN) return `${name}: no solution`;
      const phases = byPhase.flatMap((series, place) => gradeAt(series, node) === UNKNOWN ? [] : `${pu(series)} (${data.phases[place]})`);
      const beyond = BEYOND.includes(gradeAt(all, node)) ? `, ${data.keys.voltage[gradeAt(all, node)]}` : "";
      return `${name}: ${phases.join(", ") || pu(all)} pu${beyond}`;
    });
    const bought = own.callouts.filter(one => one[0] === node).map(one => one[2]);
    const there = [...own.symbols.filter(one => one.nodes.includes(node)).map(one => one.label), ...bought];
    return [`${titleOf(node)}, ${nodes.kv[node]} kV`, ...voltages, there.join(", ")];
  }

  function aboutBranch(branch) {
    const loadings = cases.map(({ name }, which) => {
      const { loading } = stateOf(which);
      if (cases[which].open.includes(branch)) return `${name}: open`;
      const known = loading && gradeAt(loading, branch) !== UNKNOWN;
      if (known) return `${name}: ${valueAt(loading, branch, "loading").toFixed(1)} % of its rating`;
      return cases.some(one => one.open.includes(branch)) ? `${name}: closed` : "";
    });
    const there = cases[view.case].symbols.filter(one => one.along.includes(branch) || one.halfway.includes(branch));
    const ends = endsOf(branch).filter(node => nodes.label[node]).map(titleOf).join(" to ");
    return [branches.label[branch], ends, ...loadings, there.map(one => one.label).join(", ")];
  }

  // Shows these lines beside a spot of the map, and outlines what they are about.
  function tell(lines, spot, outline = "") {
    const tip = part(".tip");
    tip.textContent = lines.filter(Boolean).join("\n");
    tip.hidden = !lines.length;
    panel.pointed.setAttribute("d", outline);
    if (tip.hidden) return;
    const map = panel.svg.getBoundingClientRect(), home = figure.getBoundingClientRect(), scale = map.width / WIDTH;
    tip.style.left = "0";
    const [x, y] = [spot[0] * scale, spot[1] * scale], left = x > map.width / 2 ? x - 14 - tip.offsetWidth : x + 14;
    tip.style.left = `${Math.max(left, 0)}px`;
    tip.style.top = `${map.top - home.top + (y > map.height / 2 ? y - 12 - tip.offsetHeight : y + 12)}px`;
  }

  function tellOfBus(node) {
    const spot = onScreen(nodes.xy, node);
    tell(aboutBus(node), spot, symbolAt("o", ...spot, 8));
  }

  function point(event) {
    const spot = d3.pointer(event, panel.svg), [x, y] = view.zoom.invert(spot), reach = REACH / view.zoom.k;
    const node = nearestBus(x, y, reach);
    if (node >= 0) return tellOfBus(node);
    const branch = nearestBranch(x, y, reach);
    if (branch < 0) return tell([]);
    const route = branches.route[branch];
    tell(aboutBranch(branch), spot, `M${Array.from({ length: route.length / 2 }, (_, place) => onScreen(route, place)).join(" ")}`);
  }

  function find(text) {
    const wanted = text.trim().toLowerCase(), lower = nodes.label.map(label => label.toLowerCase());
    if (!wanted) return tell([]);
    const titles = nodes.title.map(title => title.toLowerCase());
    const [node] = [
      lower.indexOf(wanted),
      titles.findIndex(title => title.includes(`(no. ${wanted})`)),
      lower.findIndex((label, place) => label.includes(wanted) || titles[place].includes(wanted)),
    ].filter(place => place >= 0);
    if (node === undefined) return tell([`No bus matches ${text}`], [WIDTH, 0]);
    const [x, y] = nodes.xy.slice(2 * node, 2 * node + 2);
    const distances = Float64Array.from(lower, (_, other) => Math.hypot(nodes.xy[2 * other] - x, nodes.xy[2 * other + 1] - y)).sort();
    surface.call(zoom.scaleTo, HEIGHT / 2 / (distances[NEIGHBOURS] ?? Infinity)).call(zoom.translateTo, x, y);
    tellOfBus(node);
  }

  function showKey(shown) {
    const key = part(".key"), entries = new Map();
    const line = (stroke, width, dashes = "none") => ({ d: "M-10 0H10", stroke, "stroke-width": width, "stroke-dasharray": dashes });
    for (const [grade, label] of Object.entries(data.keys[view.colour])) entries.set(label, line(data.colours[grade], 5));
    if (panel.wires.querySelector(`[data-grade="${UNKNOWN}"]`).getAttribute("d")) {
      const why = view.colour === "loading" ? "no rating" : view.phase ? "without this phase" : "no solution";
      entries.set(why, line(data.colours[UNKNOWN], 2));
    }
    for (const own of shown) {
      if (own.open.length) entries.set("open branch", line(GREY, 1.5, "5 4"));
      for (const one of own.symbols) {
        const symbol = { d: symbolAt(one.shape, 0, 0, 5), fill: FILLS[one.fill], stroke: INK, "stroke-width": 1.5 };
        entries.set(one.label, one.xy.length ? symbol : line(data.highlight, 9));
      }
    }
    key.replaceChildren();
    for (const [label, look] of entries) {
      const item = add(key, "li");
      add(add(item, "svg", { viewBox: "-11 -8 22 16" }), "path", look);
      item.append(label);
    }
  }

  function change(choice) {
    Object.assign(view, choice);
    tell([]);
    panel.show(view.case);
    showKey(cases);
    [...part(".cases").children].forEach(button => button.setAttribute("aria-pressed", +button.value === view.case));
    part("[name=phase]").disabled = view.colour !== "voltage";
  }

  function offer(name, labels, valueOf = place => place) {
    const select = part(`[name=${name}]`);
    labels.forEach(label => add(select, "option", {}, label));
    select.selectedIndex = Math.max(labels.findIndex((_, place) => valueOf(place) === view[name]), 0);
    select.parentNode.hidden = labels.length < 2;
    select.onchange = () => change({ [name]: valueOf(select.selectedIndex) });
  }

  const panel = new Panel("on-screen"), surface = d3.select(panel.svg), frame = [[0, 0], [WIDTH, HEIGHT]];
  const zoom = d3.zoom().extent(frame).translateExtent(frame).scaleExtent([1, MOST_ZOOM]).on("zoom", ({ transform }) => {
    view.zoom = transform;
    tell([]);
    panel.move();
  });
  surface.call(zoom).on("pointermove click", point).on("mouseleave", () => tell([]));

  for (let which = cases.length - 1; which >= 0 && cases.length > 1; which--) {
    add(part(".cases"), "button", { value: which }, cases[which].name).onclick = () => change({ case: which });
  }
  const colours = Object.keys(data.keys).sort().reverse();
  offer("level", data.levels);
  offer("phase", ["worst", ...data.phases]);
  offer("colour", colours, place => colours[place]);
  part("[name=find]").onchange = event => find(event.target.value);
  part("[name=in]").onclick = () => surface.call(zoom.scaleBy, 2);
  part("[name=out]").onclick = () => surface.call(zoom.scaleBy, 0.5);
  part("[name=whole]").onclick = () => surface.call(zoom.transform, d3.zoomIdentity);
  part(".controls").hidden = false;
  change({});

  // Paper has no buttons, so it gets both cases, at the level and the zoom that were chosen.
  if (cases.length > 1) {
    const other = new Panel("on-paper"), print = () => { tell([]); other.show(1 - view.case); };
    addEventListener("beforeprint", print);
    matchMedia("print").addEventListener("change", print);
  }
})();
