// Runs the engine away from the page, so that the page can stop it.
import start, { answer } from "../generated/opsem_engine";

type Message = { module: WebAssembly.Module } | { request: string };
let ready: Promise<unknown> = Promise.resolve();

addEventListener("message", async ({ data }: MessageEvent<Message>): Promise<void> => {
  if ("module" in data) {
    ready = start({ module_or_path: data.module });
    return;
  }
  try {
    await ready;
    postMessage(answer(data.request));
  } catch {
    // The engine has run out of stack or memory, and cannot be used again.
    postMessage(null);
  }
});
