// The page's scripts share one scope, so they are linted and type-checked as the one script that the page gets.
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";

const sources = ["terms", "path", "tree", "page"].map((name) => readFileSync(`../../tools/views/src/page/${name}.js`, "utf8"));
mkdirSync("joined", { recursive: true });
writeFileSync("joined/page.js", sources.join(""));
copyFileSync("../../tools/views/src/page/page.css", "joined/page.css");
execFileSync("biome", ["lint", "--error-on-warnings", "joined"], { stdio: "inherit" });
const strictly = ["--allowJs", "--checkJs", "--strict", "--noEmit", "--target", "es2022", "--lib", "es2022,dom,dom.iterable"];
execFileSync("tsc", [...strictly, "joined/page.js"], { stdio: "inherit" });
