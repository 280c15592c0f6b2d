// What the page and its engine say to each other. `engine/src/lib.rs` is the other side.

export type Action = "languages" | "rules" | "compare" | "test" | "prove" | "check";
export type Tab = "program" | "rules" | "answer";

/** All that a link holds. */
export interface Work {
  language: string;
  tab: Tab;
  program: string;
  extension: string;
  set: string;
  input: string;
  rules: string;
  answer: string;
  machine: string;
  isOfProgram: boolean;
  hints: boolean;
  /** What an exercise asks, and the name of the file to hand in. */
  task: string;
  file: string;
}

export interface Request extends Partial<Work> {
  action: Action;
  files?: Record<string, string>;
}

export interface Problem {
  message: string;
  place?: { editor: Tab; from: number; to: number; message: string } | null;
}

export interface Language {
  name: string;
  summary: string;
  extensions: string[];
  example?: string;
}

export interface Example {
  language: string;
  name: string;
  program: string;
}

export interface Reply {
  error?: Problem;
  warnings?: Problem[];
  machines?: string[];
  hasJudgments?: boolean;
  languages?: Language[];
  /** What the command prints with `--format json`, as text, and with `--format html`. */
  json?: { verdict: string; errors?: { line: number; message: string }[] };
  text?: string | null;
  page?: string | null;
  /** The lines of an answer that are steps or judgments. */
  workLines?: number[];
}
