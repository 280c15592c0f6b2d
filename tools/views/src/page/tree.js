// A big-step machine: its derivation as a tree that folds.
//
// A loop's derivation is as deep as the loop is long. So the tree is drawn from a few levels below the current
// judgment, and what does not lead to that judgment starts folded unless the whole is small.

/** A derivation or a subtree of at most this many judgments starts unfolded. */
const SMALL_TREE = 14;
const SMALL_SUBTREE = 4;
/** How many judgments below the current one are drawn at first, and how many may be drawn in all. */
const LEVELS_BELOW = 3;
const MOST_DRAWN = 600;
const WIDEST_SUBJECT = 48;
const SMALLEST_SCALE = 0.6;

/**
 * @param {Recording} machine
 * @param {Judgment[]} nodes
 * @param {[number, number][]} events
 * @returns {View}
 */
function treeView(machine, nodes, events) {
  const parents = nodes.map(() => -1);
  const sizes = nodes.map(() => 1);
  for (let index = nodes.length - 1; index >= 0; index--) {
    for (const premise of nodes[index][2]) {
      parents[premise] = index;
      sizes[index] += sizes[premise];
    }
  }
  const opened = nodes.map(() => Infinity);
  const concluded = nodes.map(() => Infinity);
  events.forEach(([node, isConcluded], position) => {
    opened[node] = Math.min(opened[node], position);
    concluded[node] = isConcluded ? position : concluded[node];
  });
  const canvas = element("div", "canvas");
  const below = element("p", "below");
  /** @type {Map<number, boolean>} What the reader has unfolded or folded. */
  const chosen = new Map();
  let [position, levels, drawn] = [0, LEVELS_BELOW, 0];

  /** @type {(index: number) => boolean} */
  const isStuck = (index) =>
    machine.outcome === "stuck" && nodes[index][4] === null && nodes[index][2].every((premise) => nodes[premise][4] !== null);

  /** @type {(index: number, byDefault: boolean) => HTMLElement} */
  function nodeElement(index, byDefault) {
    const [rule, , premises, input, output, isCut, texts] = nodes[index];
    const current = events[position][0];
    const leadsOn = index <= current && current < index + sizes[index];
    const isOpen = drawn++ < MOST_DRAWN && (chosen.get(index) ?? (byDefault || leadsOn || sizes[index] <= SMALL_SUBTREE));
    /** @type {(focus: string) => () => void} */
    const toggle = (focus) => () => {
      chosen.set(index, !isOpen);
      drawTree();
      /** @type {HTMLElement | null} */ (canvas.querySelector(focus))?.focus();
    };
    const fold = toggle(`[data-node="${index}"]`);
    const above = element("div", "premises");
    if (isOpen) {
      above.append(...premises.map((premise) => nodeElement(premise, byDefault)), ...(isCut ? ["⋮"] : []));
    } else if (premises.length > 0) {
      above.append(button("folded", fold, `⋯ ${(sizes[index] - 1).toLocaleString("en")} more`));
    }
    const isPending = concluded[index] > position;
    const text = texts === null ? judgmentText(input, output, isPending) : declaredText(texts, isPending);
    const judgment = premises.length > 0 ? button("judgment", fold, ...text) : element("span", "judgment", ...text);
    judgment.dataset.node = String(index);
    judgment.title = input.map(partText).join(", ");
    judgment.ariaExpanded = premises.length > 0 ? String(isOpen) : null;
    judgment.classList.toggle("current", index === current);
    judgment.classList.toggle("stuck", isStuck(index));
    const name = isStuck(index) ? "stuck" : rule === null ? "" : machine.rules[rule][0];
    const node = element("div", isStuck(index) ? "node stuck" : "node", above, element("span", "name", name), judgment);
    node.classList.toggle("ahead", opened[index] > position && position > 0);
    return node;
  }

  /** @returns {void} Shrinks a tree that is wider than its panel, as far as it stays readable. */
  function fit() {
    const root = /** @type {HTMLElement | null} */ (canvas.firstElementChild);
    if (root !== null && canvas.clientWidth > 0) {
      root.style.zoom = "1";
      root.style.zoom = String(Math.max(SMALLEST_SCALE, Math.min(1, (canvas.clientWidth - 24) / root.offsetWidth)));
    }
  }
  addEventListener("resize", fit);

  /** @returns {void} */
  function drawTree() {
    const chain = [events[position][0]];
    while (parents[chain[chain.length - 1]] >= 0) {
      chain.push(parents[chain[chain.length - 1]]);
    }
    const isSmall = sizes[chain[chain.length - 1]] <= SMALL_TREE;
    const depth = isSmall ? chain.length - 1 : Math.min(levels, chain.length - 1, 100);
    drawn = 0;
    canvas.replaceChildren(nodeElement(chain[depth], isSmall));
    fit();
    const hidden = chain.length - 1 - depth;
    const more = () => {
      levels += LEVELS_BELOW;
      drawTree();
      below.querySelector("button")?.focus();
    };
    below.replaceChildren(...(hidden > 0 ? [button("folded", more, `⋮ ${hidden.toLocaleString("en")} more down to the root`)] : []));
  }

  /** @type {View["draw"]} */
  function draw(to) {
    position = to;
    const [current, isConcluded] = events[position];
    for (let index = parents[current]; index >= 0 && chosen.size > 0; index = parents[index]) {
      chosen.delete(index);
    }
    drawTree();
    for (const judgment of canvas.querySelectorAll(".current")) reveal(canvas, judgment);
    const [rule, span] = nodes[current];
    return { rule, span, lead: rule === null ? "This judgment gets no result." : isConcluded ? "Concluded by " : "To be derived by " };
  }

  /** @type {(isOpen: boolean) => () => void} */
  const setAll = (isOpen) => () => {
    for (const index of nodes.keys()) chosen.set(index, isOpen);
    drawTree();
  };
  const tools = [button("tool", setAll(true), "Unfold all"), button("tool", setAll(false), "Fold all")];
  return { last: events.length - 1, body: element("div", "", canvas, below), tools, draw };
}

/**
 * @param {number} part
 * @returns {string}
 */
function partText(part) {
  const [kind, items] = tables.parts[part];
  return kind === "map" ? `{${items.map(itemText).join(", ")}}` : items.map(itemText).join(".") || "ε";
}

/**
 * `context ⊢ subject ⇒ result`, with the entries that the result has changed marked.
 * @param {number[]} input
 * @param {number[] | null} output
 * @param {boolean} isPending
 * @returns {(HTMLElement | string)[]}
 */
function judgmentText(input, output, isPending) {
  const [context, subject] = [input.slice(0, -1), partText(input[input.length - 1])];
  const known = context.flatMap((part) => tables.parts[part][1]);
  /** @type {(pieces: (HTMLElement | string)[][]) => (HTMLElement | string)[]} */
  const withCommas = (pieces) => pieces.flatMap((piece, index) => (index > 0 ? [", ", ...piece] : piece));
  /** @type {(part: number) => (HTMLElement | string)[]} */
  const resultPart = (part) => {
    const [kind, items] = tables.parts[part];
    const entries = items.map((item) => [element("span", known.includes(item) ? "" : "changed", itemText(item))]);
    return kind === "map" ? ["{", ...withCommas(entries), "}"] : [partText(part)];
  };
  const short = [...subject].length > WIDEST_SUBJECT ? `${[...subject].slice(0, WIDEST_SUBJECT - 1).join("")}…` : subject;
  const result = output === null ? ["?"] : withCommas(output.map(resultPart));
  const left = context.length > 0 ? `${context.map(partText).join(", ")} ⊢ ` : "";
  return [left, element("span", "subject", short), " ⇒ ", element("span", isPending && output !== null ? "pending" : "", ...result)];
}

/**
 * A judgment in a language's own notation. Its result is where the two texts differ.
 * @param {[string, string]} texts
 * @param {boolean} isPending
 * @returns {(HTMLElement | string)[]}
 */
function declaredText([open, whole], isPending) {
  const start = [...open].findIndex((c, index) => c !== [...whole][index]);
  const known = start < 0 ? whole : [...whole].slice(0, start).join("");
  return [known, element("span", isPending ? "pending" : "", whole.slice(known.length))];
}
