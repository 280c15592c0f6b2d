// Puts the page, its scripts, the engine and the examples into dist.
import { cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { buildSync } from "esbuild";
import type { Example } from "./src/protocol";

const examples: Example[] = ["imp", "c0", "lambda", "bits", "nondet", "stack"].flatMap((language) =>
  readdirSync(`../examples/${language}`).map((name) => ({
    language,
    name,
    // The lines for `opsem test` would give the result away.
    program: readFileSync(`../examples/${language}/${name}`, "utf8").replace(/^\/\/test .*\n/gm, ""),
  })),
);

rmSync("dist", { recursive: true, force: true });
cpSync("site", "dist", { recursive: true });
cpSync("generated/opsem_engine_bg.wasm", "dist/engine.wasm");
buildSync({
  entryPoints: ["src/main.ts", "src/worker.ts"],
  outdir: "dist",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  define: { EXAMPLES: JSON.stringify(examples) },
});
