// The playground: it keeps the work, sends it to the engine as it changes, and shows the reply.
import type { Diagnostic } from "@codemirror/lint";
import { loadCourse } from "./course";
import { Editor, SYMBOLS } from "./editor";
import { Engine } from "./engine";
import type { Action, Example, Language, Problem, Reply, Tab, Work } from "./protocol";
import { byId, showReply, tell } from "./result";
import { asWork, download, fromLink, keep, kept, toLink } from "./storage";

declare const EXAMPLES: Example[];
/** How long typing must pause before the work is run, in milliseconds. */
const PAUSE = 200;

const engine = new Engine();
const [course, listed] = await Promise.all([loadCourse(), engine.ask({ action: "languages", language: "imp" })]);
const own = Object.keys(course.files).map((name): Language => ({ name, summary: "", extensions: [] }));
const languages = [...own, ...(listed?.languages ?? [])];
let work = asWork({});
let pending = 0;

function editor(tab: Tab, hint: string): Editor {
  return new Editor(byId(tab), hint, (text) => text !== work[tab] && change({ [tab]: text }));
}

const editors: Record<Tab, Editor> = {
  program: editor("program", "Write a program, or pick an example."),
  rules: editor("rules", "Press “Load its rules”, or write only what you change:\n\nextends stack\n⟦E1 - E2⟧ = ⟦E1⟧.⟦E2⟧.neg.add"),
  answer: editor("answer", "Write a trace with one configuration on each line,\nor a derivation with each premise indented under its conclusion."),
};

/** The course's exercises and the examples of a language, each as the work that it starts with. */
function examplesOf(language: string): { name: string; work: Partial<Work> }[] {
  const example = languages.find(({ name }) => name === language)?.example;
  const programs = [...EXAMPLES.filter((each) => each.language === language), ...(example ? [{ name: "example", program: example }] : [])];
  return programs.map(({ name, program }) => ({ name, work: { program, extension: name.split(".")[1] ?? "", set: "", input: "", tab: "program" } }));
}

function fill(id: string, options: [value: string, label: string][], chosen: string): void {
  byId(id).replaceChildren(...options.map(([value, label]) => new Option(label, value, false, value === chosen)));
}

function draw(): void {
  fill("language", languages.map(({ name }) => [name, name]), work.language);
  const choices = [...examplesOf(work.language), ...course.exercises].map(({ name }): [string, string] => [name, name]);
  fill("example", [["", "Choose…"], ...choices], "");
  byId("language").title = languages.find(({ name }) => name === work.language)?.summary ?? "";
  for (const [tab, each] of Object.entries(editors)) each.show(work[tab as Tab]);
  for (const field of ["set", "input"] as const) byId<HTMLInputElement>(field).value = work[field];
  byId<HTMLInputElement>("isOfProgram").checked = work.isOfProgram;
  Object.assign(byId("hints"), { checked: work.hints || course.hints, disabled: course.hints });
  Object.assign(byId("task"), { textContent: work.task, hidden: work.task === "" });
  byId("question").textContent = work.isOfProgram ? `${work.program.trim()}${work.set ? `\nfrom ${work.set}` : ""}` : "";
  document.querySelector("main")?.setAttribute("data-tab", work.tab);
  for (const part of document.querySelectorAll<HTMLElement>("[data-for]")) part.hidden = !part.dataset.for?.includes(work.tab);
  for (const button of document.querySelectorAll<HTMLElement>("button[data-tab]")) button.ariaPressed = String(button.dataset.tab === work.tab);
}

function setBusy(isBusy: boolean, status: string): void {
  byId<HTMLButtonElement>("stop").disabled = !isBusy;
  byId("result").ariaBusy = String(isBusy);
  byId("status").textContent = status;
}

/** `null` if it was stopped, or the work has changed since. */
async function ask(action: Action, changes: Partial<Work> = {}): Promise<Reply | null> {
  clearTimeout(pending);
  setBusy(true, "Working…");
  const asked = work;
  const reply = await engine.ask({ ...work, ...changes, hints: work.hints || course.hints, files: course.files, action });
  if (reply === null || asked !== work) return null;
  setBusy(false, "");
  return reply;
}

function showProblems({ error, warnings = [] }: Reply): void {
  for (const tab of ["program", "rules"] as const) {
    const own = (problems: Problem[], severity: Diagnostic["severity"]): Diagnostic[] =>
      problems.flatMap(({ place }) => (place?.editor === tab ? [{ ...place, severity }] : []));
    editors[tab].underline([...own(error ? [error] : [], "error"), ...own(warnings, "warning")]);
  }
}

async function perform(action: Action): Promise<void> {
  const reply = await ask(action);
  if (reply === null) return;
  if (reply.machines) {
    const judgments: [string, string][] = reply.hasJudgments ? [["", "any judgment"]] : [];
    const machines = [...reply.machines.map((name): [string, string] => [name, name]), ...judgments];
    if (!machines.some(([name]) => name === work.machine)) {
      return change({ machine: machines.find(([name]) => name === "stack")?.[0] ?? machines[0]?.[0] ?? "" }, 0);
    }
    fill("machine", machines, work.machine);
  }
  showProblems(reply);
  editors.answer.mark(reply.workLines ?? [], reply.json?.errors ?? []);
  showReply(action === "check" && work.answer.trim() === "" && !reply.error ? null : reply);
}

function change(changes: Partial<Work>, pause = PAUSE): void {
  work = { ...work, ...changes };
  draw();
  setBusy(true, keep(work) ? "" : "This browser does not keep your work. Copy the link.");
  // The work is no longer what the link that opened it holds.
  if (location.hash !== "") history.replaceState(null, "", location.href.split("#")[0]);
  clearTimeout(pending);
  pending = window.setTimeout(() => perform(work.tab === "answer" ? "check" : "compare"), pause);
}

function startWith(language: string): Work {
  const examples = examplesOf(language);
  return kept({ language, task: "" }) ?? asWork({ language, ...(examples.find(({ name }) => name === "sum.imp") ?? examples[0])?.work });
}

/** What was in the editors before can be had back with Undo. */
async function openLink(): Promise<void> {
  const [hash, latest] = [location.hash, kept() ?? startWith(own[0]?.name ?? "imp")];
  const linked = hash === "" ? latest : await fromLink(hash);
  work = latest;
  draw();
  change(linked ?? latest, 0);
  if (linked === null || course.problem) {
    byId("task").hidden = false;
    byId("task").textContent = course.problem ?? "This link is damaged, perhaps because it was cut short. Your own work is shown instead.";
  }
}

function on(id: string, event: string, action: (target: HTMLInputElement) => unknown): void {
  byId(id).addEventListener(event, () => action(byId(id)));
}

on("language", "change", ({ value }) => change(startWith(value), 0));
on("example", "change", ({ value }) => {
  const exercise = course.exercises.find(({ name }) => name === value)?.work;
  const example = examplesOf(work.language).find(({ name }) => name === value)?.work;
  change(exercise ? (kept(exercise) ?? exercise) : { ...(work.task ? startWith(work.language) : {}), ...example }, 0);
});
for (const field of ["set", "input", "machine"]) on(field, "input", ({ value }) => change({ [field]: value }));
for (const flag of ["isOfProgram", "hints"]) on(flag, "change", ({ checked }) => change({ [flag]: checked }, 0));
for (const action of ["test", "prove"] as const) on(action, "click", () => perform(action));
on("load", "click", async () => {
  const reply = await ask("rules", { rules: "" });
  reply?.text ? change({ rules: reply.text }, 0) : reply && showReply(reply);
});
on("stop", "click", () => {
  clearTimeout(pending);
  engine.stop();
  setBusy(false, "");
  showReply(null);
  tell("Stopped.", "unsure");
});
on("share", "click", async () => {
  const link = await toLink(work);
  history.replaceState(null, "", link);
  const isCopied = await navigator.clipboard?.writeText(link).then(() => true, () => false);
  byId("status").textContent = isCopied ? "The link is copied." : "The link is in the address bar.";
});
on("save", "click", () => {
  const extension = work.extension || (languages.find(({ name }) => name === work.language)?.extensions[0] ?? "txt");
  const usual = { program: `program.${extension}`, rules: "mine.rules", answer: "answer.txt" }[work.tab];
  const isHandedIn = work.file !== "" && course.exercises.some((each) => each.work.task === work.task && each.work.tab === work.tab);
  download(isHandedIn ? work.file : usual, work[work.tab]);
});
for (const button of document.querySelectorAll<HTMLElement>("button[data-tab]")) {
  button.addEventListener("click", () => {
    showReply(null);
    change({ tab: button.dataset.tab as Tab }, 0);
  });
}
for (const [name, symbol] of Object.entries(SYMBOLS)) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: symbol, title: `\\${name}`, tabIndex: -1 });
  button.addEventListener("click", () => editors[work.tab].type(symbol));
  byId("symbols").append(button);
}
addEventListener("hashchange", openLink);
await openLink();
