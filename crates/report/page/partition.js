// The subsystems as a graph. Where there are too many to draw, a box is a group that opens on a click.

const MOST_BOXES = 96;
const MOST_BANDS = 20;
const GRAPH_WIDTH = 1200;
const TALLEST_COLUMN = 14;
const MOST_EDGES = 260;
const LISTED_NEIGHBOURS = 40;
const BOX = { width: 54, height: 20, gap: 16, widestGap: 90, down: 32 };

function chunks(items, size) {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) => items.slice(index * size, (index + 1) * size));
}

// Columns of groups of subsystems, in the order of a sweep.
function columnsOf(members, subsystems) {
  const levels = new Map();
  for (const member of [...members].sort((a, b) => subsystems[a].level - subsystems[b].level || a - b)) {
    const { level } = subsystems[member];
    if (!levels.has(level)) levels.set(level, []);
    levels.get(level).push(member);
  }
  const size = Math.ceil(members.length / MOST_BOXES);
  const bands = chunks([...levels.values()], Math.ceil(levels.size / MOST_BANDS));
  return bands.flatMap((band) => chunks(chunks(band.flat(), size), TALLEST_COLUMN));
}

// Boxes with their places, and the edges between them, heaviest first.
function layOut(members, subsystems) {
  const columns = columnsOf(members, subsystems).map((groups, column) => groups.map((group) => ({ group, column, edges: [] })));
  const boxOf = new Map(columns.flat().flatMap((entry) => entry.group.map((member) => [member, entry])));
  const edges = [];
  for (const from of columns.flat()) {
    const weights = new Map();
    for (const driven of from.group.flatMap((member) => subsystems[member].drives)) {
      const to = boxOf.get(driven);
      if (to && to !== from) weights.set(to, (weights.get(to) ?? 0) + 1);
    }
    for (const [to, weight] of weights) {
      edges.push({ from, to, weight });
      to.edges.push(edges.at(-1));
    }
  }
  // Each box goes near the mean height of its drivers, which keeps edges short.
  const tallest = Math.max(...columns.map((column) => column.length));
  const across = BOX.width + clamp(GRAPH_WIDTH / columns.length - BOX.width, BOX.gap, BOX.widestGap);
  for (const column of columns) {
    const pull = ({ edges: incoming }) => {
      const placed = incoming.filter(({ from }) => from.y !== undefined);
      return placed.reduce((sum, { from }) => sum + from.y, 0) / (placed.length || 1);
    };
    column.sort((a, b) => pull(a) - pull(b));
    column.forEach((entry, row) => {
      entry.x = 10 + entry.column * across;
      entry.y = 4 + (row + (tallest - column.length) / 2) * BOX.down;
    });
  }
  edges.sort((a, b) => b.weight - a.weight);
  return { boxes: columns.flat(), edges, width: columns.length * across + 4, height: tallest * BOX.down };
}

function edgeShape({ from, to, weight }, subsystems) {
  const [x, y, endX, endY] = [from.x + BOX.width, from.y + BOX.height / 2, to.x, to.y + BOX.height / 2];
  const bend = Math.max(16, (endX - x) / 2);
  const isBack = subsystems[to.group[0]].level < subsystems[from.group[0]].level;
  return shape("path", {
    d: `M${x} ${y}C${x + bend} ${y} ${endX - bend} ${endY} ${endX} ${endY}`,
    class: isBack ? "back" : "",
    "stroke-width": Math.min(4, 1 + Math.log10(weight)),
  });
}

class Graph {
  constructor({ subsystems }, plotter) {
    Object.assign(this, { subsystems, plotter, trail: [subsystems.map((_, index) => index)] });
    this.drivers = subsystems.map(() => []);
    subsystems.forEach(({ drives }, index) => drives.forEach((driven) => this.drivers[driven].push(index)));
    [this.stage, this.caption, this.detail] = [box("scroll"), element("span", { className: "note" }), box("detail")];
    this.back = button("Back", () => {
      this.trail.pop();
      this.draw();
    });
    const field = element("input", { type: "search", placeholder: "Find a node", ariaLabel: "Find a node", oninput: () => this.find(field.value) });
    this.node = box("", box("bar", field, this.back, this.caption), this.stage, this.detail);
    this.draw();
  }

  label(index) {
    return this.subsystems[index].unknowns[0]?.replace(/^v\((.*)\)$/s, "$1") ?? "empty";
  }

  open(members) {
    this.trail.push(members);
    this.draw();
  }

  draw() {
    const { subsystems } = this;
    const members = this.trail.at(-1);
    const { boxes, edges, width, height } = layOut(members, subsystems);
    const drawn = edges.slice(0, MOST_EDGES).map((edge) => ({ ...edge, node: edgeShape(edge, subsystems) }));
    const unknowns = ({ group }) => group.reduce((sum, member) => sum + subsystems[member].unknowns.length, 0);
    const most = Math.max(...boxes.map(unknowns));
    const boxShape = (entry) => {
      const { group, x, y } = entry;
      const [name, levels] = [this.label(group[0]), new Set(extent(group.map((member) => subsystems[member].level)))];
      const label = group.length > 1 ? `× ${group.length}` : name.length > 8 ? `…${name.slice(-7)}` : name;
      const what = group.length > 1 ? some(group.map((member) => this.label(member)), 4) : name;
      const node = shape(
        "g",
        { class: group.includes(this.chosen) ? "chosen" : "" },
        shape("title", {}, `${what}: ${counted(unknowns(entry), "unknown")}, level ${[...levels].join(" to ")}`),
        shape("rect", { x, y, width: BOX.width, height: BOX.height, rx: 4, fill: `hsl(212 70% ${97 - (20 * unknowns(entry)) / most}%)` }),
        shape("text", { x: x + BOX.width / 2, y: y + 14 }, label),
      );
      node.onclick = () => (group.length > 1 ? this.open(group) : this.choose(group[0]));
      node.onpointerenter = () => drawn.forEach((edge) => edge.node.classList.toggle("near", edge.from === entry || edge.to === entry));
      return node;
    };
    const style = `width: 100%; max-width: ${width}px; min-width: ${0.7 * width}px`;
    fill(this.stage, shape("svg", { viewBox: `0 0 ${width} ${height}`, style }, drawn.map((edge) => edge.node), boxes.map(boxShape)));
    this.back.disabled = this.trail.length === 1;
    fill(
      this.caption,
      counted(members.length, "subsystem"),
      boxes.length < members.length && ` in ${counted(boxes.length, "group")}; click one to open it`,
      drawn.length < edges.length && `; the heaviest ${drawn.length} of ${counted(edges.length, "link")}`,
    );
  }

  find(query) {
    const word = query.trim().toLowerCase();
    const owner = (test) => this.subsystems.findIndex(({ unknowns }) => unknowns.some(test));
    const found = [owner((name) => name === word || name.slice(2, -1) === word), owner((name) => name.includes(word))].find((index) => index >= 0);
    if (word && found !== undefined) this.choose(found);
    else fill(this.detail, word && note("No subsystem has such a node. Nodes that sources tie to ground belong to none."));
  }

  // Shows one subsystem between those that drive it and those that it drives.
  choose(index) {
    const { unknowns, overlap, level, drives } = this.subsystems[index];
    const list = (title, items, show) =>
      box("", element("h3", {}, title), box("bar", items.slice(0, LISTED_NEIGHBOURS).map(show), items.length > LISTED_NEIGHBOURS && `and ${items.length - LISTED_NEIGHBOURS} more`));
    const neighbour = (other) => button(this.label(other), () => this.choose(other));
    const own = list(`Subsystem ${index}, level ${level}: ${counted(unknowns.length, "unknown")}`, unknowns, (name) => element("span", {}, named(name, this.plotter)));
    if (overlap.length) own.append(note(`It also solves for ${some(overlap, LISTED_NEIGHBOURS)}.`));
    const drivers = this.drivers[index];
    fill(this.detail, box("thirds", list(`Driven by ${drivers.length}`, drivers, neighbour), own, list(`Drives ${drives.length}`, drives, neighbour)));
    this.chosen = index;
    if (!this.trail.at(-1).includes(index)) this.trail.length = 1;
    this.draw();
  }
}

function showPartition(partition, plotter) {
  const { strategy, subsystems, largest_subsystem: largest, cut_size: cut, critical_path: path } = partition;
  const graph = subsystems.length > 0 && new Graph(partition, plotter);
  section(
    "partition",
    "Partition",
    element("p", {}, `Strategy ${strategy}: ${counted(subsystems.length, "subsystem")} on ${counted(path, "level")}, the largest with ${counted(largest, "unknown")}; ${counted(cut, "coupled pair")} cut.`),
    graph.node,
    note("A sweep goes from left to right, and orange links feed back against it. Darker boxes hold more unknowns."),
  );
  return graph;
}
