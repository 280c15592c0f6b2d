// Prints how long the playground takes to start, for docs/speed.md.
import { serve } from "./serve";

const VISITS = 9;
const { home, browser, close } = await serve({});
const visits: number[][] = [];
for (let visit = 0; visit < VISITS; visit++) {
  const page = await (await browser.newContext()).newPage();
  // The page is busy from when its editor has the program until it has the verdict. Then the stepper loads.
  await page.addInitScript(`
    const times = (window.times = []);
    new MutationObserver(([{ target }]) => (times[target.ariaBusy === "true" ? 0 : 1] ??= performance.now()))
      .observe(document, { subtree: true, attributeFilter: ["aria-busy"] });
    document.addEventListener("load", ({ target }) => target.srcdoc && times.push(performance.now()), true);`);
  await page.goto(home);
  await page.waitForTimeout(3000);
  visits.push(await page.evaluate("times"));
  await page.context().close();
}
await close();
for (const [index, stage] of ["the editor", "the first verdict", "the stepper"].entries()) {
  const seconds = visits.map((times) => (times[index] ?? Number.NaN) / 1000).sort((a, b) => a - b);
  console.log(`${stage}: median ${seconds[VISITS >> 1]?.toFixed(2)} s, slowest ${seconds.at(-1)?.toFixed(2)} s`);
}
