// The page's handle on the worker.
import type { Reply, Request } from "./protocol";

const TOO_DEEP = "This run is too deep or too large for the browser. The opsem command can go much further.";

async function compile(): Promise<WebAssembly.Module> {
  const response = await fetch("engine.wasm");
  const isTyped = response.headers.get("content-type") === "application/wasm";
  return isTyped ? WebAssembly.compileStreaming(response) : WebAssembly.compile(await response.arrayBuffer());
}

export class Engine {
  private readonly module = compile();
  private worker = this.spawn();
  /** Ends the request that is in progress. */
  private finish: ((reply: Reply | null) => void) | null = null;

  private async spawn(): Promise<Worker> {
    const worker = new Worker("worker.js", { type: "module" });
    worker.postMessage({ module: await this.module });
    return worker;
  }

  /** A new request stops the one before, whose reply is then `null`. */
  async ask(request: Request): Promise<Reply | null> {
    this.stop();
    const starting = this.worker;
    const { promise, resolve } = Promise.withResolvers<Reply | null>();
    this.finish = resolve;
    const worker = await starting;
    if (this.finish === resolve) {
      worker.onmessage = ({ data }: MessageEvent<string | null>): void => {
        if (this.finish !== resolve) return;
        resolve(data === null ? { error: { message: TOO_DEEP } } : JSON.parse(data));
        if (data === null) this.stop();
        this.finish = null;
      };
      worker.postMessage({ request: JSON.stringify(request) });
    }
    return promise;
  }

  stop(): void {
    if (this.finish !== null) {
      this.finish(null);
      this.finish = null;
      this.worker.then((worker) => worker.terminate());
      this.worker = this.spawn();
    }
  }
}
