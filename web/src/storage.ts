// Keeping the work: in a link, in the browser, and in a file.
import type { Tab, Work } from "./protocol";

const TABS: Tab[] = ["program", "rules", "answer"];
/** The most bytes that a link may unpack to. */
const LARGEST = 4 << 20;
/** Each page has its own work, since two courses may share a host. */
const KEY = `opsem ${location.pathname}`;

const BLANK: Work = {
  language: "imp",
  tab: "program",
  program: "",
  extension: "",
  set: "",
  input: "",
  rules: "",
  answer: "",
  machine: "stack",
  isOfProgram: false,
  hints: false,
  task: "",
  file: "",
};

/** Takes from data that anybody may have written just the fields that have the right type. */
export function asWork(data: object): Work {
  const fits = ([key, value]: [string, unknown]): boolean => Object.hasOwn(BLANK, key) && typeof value === typeof BLANK[key as keyof Work];
  const work: Work = { ...BLANK, ...Object.fromEntries(Object.entries(data).filter(fits)) };
  return TABS.includes(work.tab) ? work : { ...work, tab: "program" };
}

export async function toLink(work: Work): Promise<string> {
  const packed = new Blob([JSON.stringify(work)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `${location.href.split("#")[0]}#1.${text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** `null` if the link is damaged. */
export async function fromLink(hash: string): Promise<Work | null> {
  try {
    const text = atob(hash.replace(/^#1\./, "").replaceAll("-", "+").replaceAll("_", "/"));
    let size = 0;
    const bounded = new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, out): void {
        size += chunk.length;
        size > LARGEST ? out.error() : out.enqueue(chunk);
      },
    });
    const bytes = new Blob([Uint8Array.from(text, (c) => c.charCodeAt(0))]).stream();
    return asWork(await new Response(bytes.pipeThrough(new DecompressionStream("deflate")).pipeThrough(bounded)).json());
  } catch {
    return null;
  }
}

/** Each language and each exercise keeps its own work. Says whether the browser has let it be kept. */
export function keep(work: Work): boolean {
  try {
    for (const key of [KEY, `${KEY} ${work.language} ${work.task}`]) localStorage.setItem(key, JSON.stringify(work));
    return true;
  } catch {
    return false;
  }
}

/** The work on this language and task, or else the latest. */
export function kept(on?: Pick<Work, "language" | "task">): Work | null {
  try {
    return asWork(JSON.parse(localStorage.getItem(on ? `${KEY} ${on.language} ${on.task}` : KEY) ?? ""));
  } catch {
    return null;
  }
}

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
