// The playground in Chromium, served from loopback. Run `web/build` and `cargo build` first.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { after, type TestContext, test } from "node:test";
import { gzipSync } from "node:zlib";
import type { BrowserContextOptions, Page } from "playwright-core";
import { serve } from "./serve";

/** What a course has put beside the page. */
const COURSE: Record<string, string> = {
  "course.json": JSON.stringify({
    hints: true,
    languages: ["ours.rules"],
    exercises: [{ name: "Sheet 1", language: "ours.rules", program: "x := 1", machine: "am", file: "sheet1.txt" }],
  }),
  "ours.rules": "language ours\nextends nielson\n",
};

const { home, browser, close } = await serve(COURSE);
after(close);

async function settled(page: Page) {
  await page.waitForSelector('#result[aria-busy="false"]', { state: "attached", timeout: 60_000 });
  return JSON.parse((await page.getAttribute("#result", "data-json")) ?? "null");
}

/** A page in a browser of its own. The test fails if it throws, or asks another host for anything. */
async function open(t: TestContext, address = home, options: BrowserContextOptions = {}) {
  const page = await (await browser.newContext(options)).newPage();
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => /^(data|blob):/.test(request.url()) || request.url().startsWith(home) || faults.push(request.url()));
  t.after(async () => {
    await page.context().close();
    assert.deepEqual(faults, []);
  });
  await page.goto(address);
  await settled(page);
  return page;
}

async function write(page: Page, tab: string, text: string) {
  await page.click(`button[data-tab="${tab}"]`);
  // `page.fill` selects the old text in the document, which the editor may undo as it gets the focus.
  await page.click(`#${tab} .cm-content`);
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.press("Delete");
  await page.keyboard.insertText(text);
  await page.waitForFunction(([tab, text]) => JSON.parse(localStorage[`opsem ${location.pathname}`])[tab] === text, [tab, text] as const);
  return settled(page);
}

/** The stepper, once it shows a program like this. Its frame loads after the page has settled. */
async function stepperOf(page: Page, program: RegExp) {
  await page.frameLocator("#stepper").locator("#code", { hasText: program }).waitFor();
  return page.frameLocator("#stepper");
}

async function press(page: Page, id: string) {
  await page.click(id);
  return settled(page);
}

test("the site is under 2 MB compressed", () => {
  assert.ok(readdirSync("dist").reduce((sum, name) => sum + gzipSync(readFileSync(`dist/${name}`)).length, 0) < 2_000_000);
});

test("every example gives the JSON of the command line", async (t) => {
  const page = await open(t);
  const values = (id: string) => page.$$eval(`${id} option`, (options) => options.map((option) => (option as HTMLOptionElement).value));
  let count = 0;
  for (const language of await values("#language")) {
    await page.selectOption("#language", language);
    for (const name of (await values("#example")).filter((each) => each !== "" && !each.startsWith("Exercise"))) {
      await page.selectOption("#example", name);
      const found = await settled(page);
      if (found === null) {
        assert.equal(await page.textContent("#message"), "derivable", language);
        continue;
      }
      const file = name === "example" ? `../languages/examples/${language}.txt` : `../examples/${language}/${name}`;
      const printed = spawnSync("../target/debug/opsem", ["compare", file, "--lang", language, "--fuel", "1000000", "--format", "json"]);
      // The page leaves out the `//test` lines, which moves the others.
      const withoutLines = (json: unknown) => JSON.stringify(json).replace(/\(line \d+\)|"line":\d+/g, "");
      assert.equal(withoutLines(found), withoutLines(JSON.parse(printed.stdout.toString())), `${language} ${name}`);
      count++;
    }
  }
  assert.ok(count > 35);
});

test("a program runs as it is typed, and an error is underlined", async (t) => {
  const page = await open(t);
  await page.fill("#input", "6");
  assert.deepEqual((await write(page, "program", "read x; print x * 7")).results[0].output, ["42"]);
  const stepper = await stepperOf(page, /read x/);
  await stepper.locator("#last").press("Enter");
  await stepper.locator("section.leading .io", { hasText: "42" }).waitFor();
  await write(page, "program", "x := 1 + * ");
  assert.equal(await page.locator("#program .cm-lintRange-error, #program .cm-lintPoint-error").count(), 1);
});

test("rules are tested and proved, and a counterexample opens in the stepper", async (t) => {
  const page = await open(t);
  await write(page, "rules", "extends stack\n⟦E1 - E2⟧ = ⟦E2⟧.⟦E1⟧.sub");
  assert.equal((await press(page, "#test")).verdict, "differ");
  await stepperOf(page, /^\w+ := .+ - /);
  await write(page, "rules", "extends stack\n⟦E1 - E2⟧ = ⟦E1⟧.⟦E2⟧.neg.add");
  assert.equal((await press(page, "#prove")).verdict, "proved");
  await write(page, "rules", readFileSync("../examples/rules/declared.rules", "utf8"));
  assert.equal((await press(page, "#prove")).reference, "big");
});

test("a whole language can be edited", async (t) => {
  const page = await open(t);
  await page.selectOption("#language", "nielson");
  await write(page, "rules", "");
  await press(page, "#load");
  await page.waitForSelector("#rules >> text=function A⟦a⟧s");
  await settled(page);
  await page.selectOption("#machine", "am");
  assert.equal((await press(page, "#prove")).verdict, "proved");
  await write(page, "rules", "extends nielson\n[neg-tt] ⟨NEG:c, tt:e, s⟩ ▷ ⟨c, tt:e, s⟩");
  assert.equal((await press(page, "#test")).verdict, "differ");
});

test("each line of an answer is marked, and symbols can be typed by name", async (t) => {
  const page = await open(t);
  await write(page, "answer", "⟨ε, {}, push(1).neg.store(x)⟩\n→ ⟨1, {}, neg.store(x)⟩\n→ ⟨1, {}, store(x)⟩\n");
  assert.deepEqual([await page.locator(".right-line").count(), await page.locator(".wrong-line").count()], [2, 1]);
  await page.keyboard.type("\\maps");
  await page.waitForSelector(".cm-tooltip-autocomplete");
  await page.waitForTimeout(200);
  await page.keyboard.press("Enter");
  assert.match((await page.textContent("#answer .cm-content")) ?? "", /↦$/);
});

test("work survives a reload, a link reopens it, and its text stays text", async (t) => {
  const page = await open(t);
  const program = "x := 41 + 1 // </script><img src=x onerror=alert(1)>";
  await write(page, "program", program);
  await page.reload();
  assert.equal((await settled(page)).results[0].memory.x, "42");
  await page.click("#share");
  await page.waitForURL(/#1\./);
  const other = await open(t, page.url());
  assert.equal(await (await stepperOf(other, /41/)).locator("#code").textContent(), program);
  assert.equal((await other.locator("img[src]").count()) + (await other.frameLocator("#stepper").locator("img").count()), 0);
  assert.match((await (await open(t, page.url().slice(0, -9))).textContent("#task")) ?? "", /damaged/);
});

test("an answer may have long code on one line", async (t) => {
  const page = await open(t);
  const code = "push(1).pop.".repeat(400);
  await write(page, "answer", `⟨1, {}, pop.${code}add⟩\n→ ⟨ε, {}, ${code}add⟩\n...`);
  assert.equal(await page.locator(".right-line").count(), 2);
});

test("Stop, an endless run and a run that is too deep leave the page working", async (t) => {
  const page = await open(t);
  await write(page, "rules", "extends stack-full");
  await page.click("#test");
  await page.click("#stop");
  assert.equal(await page.textContent("#message"), "Stopped.");
  await write(page, "rules", "");
  assert.equal((await write(page, "program", "x := 0; while 1 do x := x + 1")).verdict, "inconclusive");
  await write(page, "program", "begin { proc p(n) := (call p(n + 1); skip) } in call p(0)");
  assert.match((await page.textContent("#message")) ?? "", /too deep/);
  assert.equal((await write(page, "program", "x := 1")).verdict, "agree");
});

test("a course has its own language and exercise, shows hints only, and names the file to hand in", async (t) => {
  const page = await open(t, `${home}course/`);
  await page.selectOption("#example", "Sheet 1");
  const answer = "⟨PUSH-1:STORE-x, ε, {}⟩\n▷ ⟨STORE-x, 2, {}⟩";
  const { errors } = await write(page, "answer", answer);
  assert.deepEqual([errors[0].line, errors[0].expected], [2, null]);
  const [saved] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
  assert.deepEqual([saved.suggestedFilename(), readFileSync(await saved.path(), "utf8")], ["sheet1.txt", answer]);
});

test("it fits a phone, in the dark, and Tab leaves the editor", async (t) => {
  const page = await open(t, home, { viewport: { width: 380, height: 740 }, colorScheme: "dark" });
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(21, 23, 27)");
  await page.focus("#program .cm-content");
  await page.keyboard.press("Tab");
  assert.equal(await page.evaluate(() => document.activeElement?.id), "set");
});
