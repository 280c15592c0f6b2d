// The right half of the page. Whatever comes from the engine or from a link is shown as text, except the stepper, which
// runs in a frame that can reach nothing outside itself.
import type { Reply } from "./protocol";

export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

const TONES: Record<string, string> = { agree: "good", proved: "good", right: "good", differ: "bad", wrong: "bad" };

export function tell(text: string, tone = ""): void {
  Object.assign(byId("message"), { textContent: text, className: tone, hidden: text === "" });
}

/** `null` clears the result. After an error the last run stays, faintly, so that the page does not jump as one types. */
export function showReply(reply: Reply | null): void {
  const [stepper, text] = [byId<HTMLIFrameElement>("stepper"), byId("text")];
  stepper.classList.toggle("stale", reply?.error !== undefined);
  byId("result").dataset.json = JSON.stringify(reply?.json ?? null);
  text.hidden = true;
  if (reply?.error) {
    tell(reply.error.message, "bad");
    return;
  }
  // A check ends with its verdict, and the other commands start with theirs.
  const lines = reply?.text?.trimEnd().split("\n") ?? [];
  const verdict = (reply?.workLines ? lines.pop() : lines.shift()) ?? "";
  const warnings = (reply?.warnings ?? []).map(({ message }) => `warning: ${message}`);
  tell([verdict, ...warnings].join("\n").trim(), reply?.json && verdict ? (TONES[reply.json.verdict] ?? "unsure") : "");
  Object.assign(text, { textContent: lines.join("\n").replace(/^\n|\nreplay: .*/g, "").replace(/^line:/gm, "line "), hidden: lines.length === 0 });
  stepper.classList.toggle("unused", !reply?.page);
  if (reply?.page && stepper.srcdoc !== reply.page) stepper.srcdoc = reply.page;
}
