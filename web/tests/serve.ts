// The built site on loopback, and a Chromium to open it with.
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { extname } from "node:path";
import { type Browser, chromium } from "playwright-core";

const TYPES: Record<string, string> = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".wasm": "application/wasm" };

/** `course` holds the files that a course has put beside the page under /course/. */
export async function serve(course: Record<string, string>): Promise<{ home: string; browser: Browser; close: () => Promise<void> }> {
  const server = createServer((request, response) => {
    const name = request.url?.split("/").pop() || "index.html";
    const own = request.url?.startsWith("/course/") ? course[name] : undefined;
    const body = own ?? (existsSync(`dist/${name}`) ? readFileSync(`dist/${name}`) : undefined);
    response.writeHead(body === undefined ? 404 : 200, { "content-type": TYPES[extname(name)] ?? "text/plain" }).end(body);
  });
  await new Promise<void>((listening) => server.listen(0, "127.0.0.1", listening));
  const home = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  const onPath = (process.env.PATH ?? "").split(":").map((folder) => `${folder}/chromium`);
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync) });
  return { home, browser, close: () => browser.close().then(() => void server.close()) };
}
