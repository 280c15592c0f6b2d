// The panels, the controls, and the address that remembers them.

/**
 * @typedef {object} Panel
 * @property {Recording} machine
 * @property {View} view
 * @property {number} position
 * @property {HTMLInputElement} isShown
 * @property {HTMLElement} section
 * @property {() => number | null} draw Returns the source phrase.
 */

const slider = /** @type {HTMLInputElement} */ (byId("slider"));
const together = /** @type {HTMLInputElement} */ (byId("together"));
const panels = machines.filter((machine) => (machine.steps ?? machine.events ?? []).length > 0).map(makePanel);
/** The panel that the controls move, and whose phrase is marked in the source. */
let leader = panels[0];
/** While the machines step together, how many writes they have made. */
let write = 0;
let scale = 1;
let pendingAddress = 0;

/**
 * @param {Recording} machine
 * @returns {Panel}
 */
function makePanel(machine) {
  const view = machine.steps ? pathView(machine, machine.steps) : treeView(machine, machine.nodes ?? [], machine.events ?? []);
  const [counter, rule] = [element("span", "position"), element("div", "rule")];
  const io = element("p", "io");
  const ending = element("p", `ending ${machine.outcome}`, machine.ending);
  const heading = element("h2", "", button("", () => lead(panel), machine.name), counter, ...view.tools);
  const notice = machine.notice === null ? [] : [element("p", "notice", machine.notice)];
  const section = element("section", machine.steps ? "path" : "tree", heading, ...notice, rule, view.body, io, ending);
  section.dataset.machine = machine.name;
  const isShown = Object.assign(document.createElement("input"), { type: "checkbox" });
  isShown.addEventListener("change", () => {
    isShown.checked ||= shown().length === 0;
    lead(leader.isShown.checked ? leader : shown()[0]);
  });
  byId("choice").append(element("label", "", isShown, ` ${machine.name}`));
  byId("panels").append(section);

  /** @type {Panel["draw"]} */
  function draw() {
    const drawn = view.draw(panel.position);
    const [step, last] = [panel.position, view.last].map((position) => (machine.first + position).toLocaleString("en"));
    counter.textContent = `step ${step} of ${last}`;
    rule.replaceChildren(drawn.lead);
    if (drawn.rule !== null) {
      const [name, text] = machine.rules[drawn.rule];
      rule.append(element("b", "", name), element("pre", text.includes("---") ? "barred" : "", text.replace(/^\[[^\]]*\]\s*/, "")));
    }
    const events = machine.io.filter(([at]) => at <= panel.position).slice(-40);
    io.replaceChildren(...events.map(([at, what]) => element("span", at === panel.position ? "item changed" : "item", what)));
    ending.hidden = panel.position < view.last || machine.notice !== null;
    return ending.hidden ? drawn.span : (machine.stuckAt ?? drawn.span);
  }
  const panel = { machine, view, position: 0, isShown, section, draw };
  return panel;
}

/** @returns {Panel[]} */
function shown() {
  return panels.filter((panel) => panel.isShown.checked);
}

/**
 * What a machine does as its write number `count`: a change, or its end. `null` if the page does not hold that much.
 * @param {Panel} panel
 * @param {number} count
 * @returns {string | null}
 */
function deed({ machine }, count) {
  const end = machine.outcome === "stuck" ? "is stuck" : `ends, ${machine.ending}`;
  return count <= machine.writes.length ? `writes ${machine.writes[count - 1][1]}` : machine.ends ? end : null;
}

/** @returns {number} The writes of the machine that makes most, and one more for the end. */
function lastWrite() {
  return Math.max(...shown().map(({ machine }) => machine.writes.length)) + 1;
}

/**
 * The first write at which some of these machines part.
 * @param {Panel[]} some
 * @returns {number | null}
 */
function parting(some) {
  for (let count = 1; count <= Math.max(...some.map(({ machine }) => machine.writes.length)) + 1; count++) {
    if (new Set(some.map((panel) => deed(panel, count)).filter((what) => what !== null)).size > 1) {
      return count;
    }
  }
  return null;
}

/**
 * @param {Panel} panel
 * @returns {number}
 */
function writesMade({ machine, position }) {
  return machine.writes.filter(([at]) => at <= position).length;
}

/**
 * @param {Panel} panel
 * @param {number} count
 * @returns {number} The position at which it has made this many writes.
 */
function afterWrite({ machine, view }, count) {
  return count <= 0 ? 0 : (machine.writes[count - 1]?.[0] ?? view.last);
}

/**
 * Goes to a step of the leader, or with all machines to a write.
 * @param {number} to
 * @returns {void}
 */
function go(to) {
  const within = Math.max(0, Math.min(Math.floor(to) || 0, together.checked ? lastWrite() : leader.view.last));
  if (together.checked) {
    write = within;
    for (const panel of panels) panel.position = afterWrite(panel, write);
  } else {
    leader.position = within;
  }
  drawAll();
}

/** @returns {number} */
function here() {
  return together.checked ? write : leader.position;
}

/**
 * @param {Panel} panel
 * @returns {void}
 */
function lead(panel) {
  [leader, panel.isShown.checked] = [panel, true];
  go(here());
}

/**
 * @param {number} by
 * @returns {void}
 */
function goByWrites(by) {
  const made = writesMade(leader);
  const isBetween = by < 0 && afterWrite(leader, made) < leader.position;
  go(together.checked ? write + by : afterWrite(leader, isBetween ? made : made + by));
}

/** @returns {void} */
function jump() {
  const count = parting(shown());
  if (count !== null) {
    together.checked = true;
    go(count);
  }
}

/** @returns {void} */
function drawAll() {
  for (const panel of panels) panel.section.hidden = !panel.isShown.checked;
  for (const panel of shown()) {
    panel.section.classList.toggle("leading", panel === leader && panels.length > 1);
    const span = panel.draw();
    if (panel === leader) {
      drawSource(span, panel.machine.outcome === "stuck" && panel.position === panel.view.last && panel.machine.ends);
    }
  }
  slider.max = String(together.checked ? lastWrite() : leader.view.last);
  slider.value = String(here());
  /** @type {HTMLButtonElement} */ (byId("jump")).disabled = parting(shown()) === null;
  drawStatus();
  // Browsers limit how often the address may change.
  clearTimeout(pendingAddress);
  pendingAddress = setTimeout(saveAddress, 40);
}

/** @returns {void} */
function drawStatus() {
  const deeds = together.checked && write > 0 ? shown().map((panel) => [panel.machine.name, deed(panel, write)]) : [];
  const known = deeds.filter(([, what]) => what !== null);
  const differs = new Set(known.map(([, what]) => what)).size > 1;
  const account = differs ? known.map((pair) => pair.join(" ")).join("; ") : `each machine ${known[0]?.[1] ?? "is past what this page holds"}`;
  const alone = panels.length > 1 ? `Stepping ${leader.machine.name}. Choose another by its name, or step them together.` : "";
  const start = "At the start. Each step goes to the next write that changes the memory.";
  byId("status").textContent = !together.checked ? alone : write === 0 ? start : `${write === lastWrite() ? "At the end" : `Write ${write}`}: ${account}`;
  byId("status").className = differs ? "parted" : "";
}

/**
 * @param {number | null} span
 * @param {boolean} isStuck
 * @returns {void}
 */
function drawSource(span, isStuck) {
  const [start, end] = span === null ? [0, 0] : tables.spans[span];
  const mark = element("mark", isStuck ? "stuck" : "", tables.source.slice(start, end));
  byId("code").replaceChildren(tables.source.slice(0, start), ...(span === null ? [] : [mark]), tables.source.slice(end));
  if (span !== null) {
    reveal(byId("code"), mark);
  }
}

/** @returns {void} */
function saveAddress() {
  // In the playground the page is in a frame, which has no address.
  if (location.protocol === "about:") return;
  const others = panels.map((panel) => (panel.isShown.checked ? panel.position : "-")).join(".");
  const place = together.checked ? `write=${write}` : `step=${leader.position}`;
  history.replaceState(null, "", `#${place}${panels.length > 1 ? `&lead=${panels.indexOf(leader)}&show=${others}` : ""}`);
}

/** @returns {Panel[]} Two small-step machines that part, if there are such, or else just two. */
function usualPanels() {
  const ordered = [...panels.filter(({ machine }) => machine.steps), ...panels.filter(({ machine }) => !machine.steps)];
  const other = ordered.find((panel) => parting([ordered[0], panel]) !== null) ?? ordered[1];
  return [ordered[0], other ?? ordered[0]];
}

/** @returns {void} */
function openAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const [positions, usual] = [address.get("show")?.split("."), usualPanels()];
  panels.forEach((panel, index) => {
    panel.isShown.checked = positions ? /^\d+$/.test(positions[index] ?? "") : usual.includes(panel);
    panel.position = Math.max(0, Math.min(parseInt(positions?.[index] ?? "", 10) || 0, panel.view.last));
  });
  leader = panels[parseInt(address.get("lead") ?? "", 10)] ?? usual[0];
  [leader.isShown.checked, together.checked] = [true, address.has("write")];
  go(Number(address.get("write") ?? address.get("step")));
}

/**
 * @param {number} factor
 * @returns {void}
 */
function zoom(factor) {
  scale = Math.max(0.6, Math.min(scale * factor, 2.5));
  document.documentElement.style.setProperty("--scale", String(scale));
}

/** @returns {void} */
function start() {
  /** @type {Record<string, () => void>} */
  const keys = {
    ArrowRight: () => go(here() + 1),
    ArrowLeft: () => go(here() - 1),
    PageDown: () => goByWrites(1),
    PageUp: () => goByWrites(-1),
    Home: () => go(0),
    End: () => go(Number.MAX_SAFE_INTEGER),
    t: () => together.click(),
    d: jump,
    "+": () => zoom(1.1),
    "-": () => zoom(1 / 1.1),
    ...Object.fromEntries(panels.map((panel, index) => [index + 1, () => lead(panel)])),
  };
  const buttons = { first: keys.Home, back: keys.ArrowLeft, forward: keys.ArrowRight, last: keys.End, jump };
  for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener("click", action);
  addEventListener("keydown", (event) => {
    const action = keys[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    if (action !== undefined && !event.ctrlKey && !event.altKey && !event.metaKey) {
      event.preventDefault();
      action();
    }
  });
  slider.addEventListener("input", () => go(Number(slider.value)));
  together.addEventListener("change", () => go(together.checked ? writesMade(leader) : leader.position));
  byId("theme").addEventListener("click", () => {
    const { dataset } = document.documentElement;
    const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    dataset.theme = isDark ? "light" : "dark";
  });
  byId("alignment").hidden = byId("choice").hidden = panels.length < 2;
  addEventListener("hashchange", openAddress);
  openAddress();
}

document.body.classList.toggle("framed", location.protocol === "about:");
if (panels.length > 0) {
  start();
} else {
  drawSource(null, false);
}
