// An editor with underlined errors, marked lines, and symbols by name.
import { autocompletion, type CompletionContext, type CompletionResult } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { type Diagnostic, setDiagnostics } from "@codemirror/lint";
import { StateEffect, StateField } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, keymap, lineNumbers, MatchDecorator, placeholder, ViewPlugin, type ViewUpdate } from "@codemirror/view";

/** Each symbol under the name that LaTeX has for it. */
export const SYMBOLS: Record<string, string> = {
  langle: "⟨",
  rangle: "⟩",
  vdash: "⊢",
  mapsto: "↦",
  llbracket: "⟦",
  rrbracket: "⟧",
  to: "→",
  Rightarrow: "⇒",
  Downarrow: "⇓",
  epsilon: "ε",
  lambda: "λ",
  sigma: "σ",
  Gamma: "Γ",
  neq: "≠",
};

function symbolByName(context: CompletionContext): CompletionResult | null {
  const typed = context.matchBefore(/\\\w*/);
  const options = Object.entries(SYMBOLS).map(([name, symbol]) => ({ label: `\\${name}`, detail: symbol, apply: symbol }));
  return typed && { from: typed.from, options };
}

const setLines = StateEffect.define<DecorationSet>();
const lines = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, change) => change.effects.find((effect) => effect.is(setLines))?.value ?? old.map(change.changes),
  provide: (field) => EditorView.decorations.from(field),
});

const commentLines = new MatchDecorator({ regexp: /^\s*(\/\/|# ).*/g, decoration: Decoration.mark({ class: "comment" }) });
const comments = ViewPlugin.define(
  (view) => ({
    marks: commentLines.createDeco(view),
    update(update: ViewUpdate): void {
      this.marks = commentLines.updateDeco(update, this.marks);
    },
  }),
  { decorations: (plugin) => plugin.marks },
);

const theme = EditorView.theme({
  "&": { height: "100%" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": { fontFamily: "var(--mono)", lineHeight: "1.5" },
  ".cm-content": { caretColor: "var(--ink)" },
  ".cm-gutters": { background: "var(--paper)", color: "var(--faint)", border: "0" },
  ".cm-tooltip": { background: "var(--card)", borderColor: "var(--line)" },
  ".cm-placeholder": { color: "var(--faint)" },
});

export class Editor {
  private readonly view: EditorView;

  constructor(parent: HTMLElement, hint: string, onChange: (text: string) => void) {
    const extensions = [
      lineNumbers(),
      history(),
      autocompletion({ override: [symbolByName], icons: false }),
      keymap.of([...defaultKeymap, ...historyKeymap]),
      placeholder(hint),
      EditorView.contentAttributes.of({ "aria-label": parent.id }),
      EditorView.updateListener.of((update) => update.docChanged && onChange(update.state.doc.toString())),
      parent.id === "rules" ? [] : EditorView.lineWrapping,
      [lines, comments, theme],
    ];
    this.view = new EditorView({ parent, extensions });
  }

  /** This can be undone like any other change. */
  show(text: string): void {
    if (text !== this.view.state.doc.toString()) {
      this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert: text } });
    }
  }

  type(symbol: string): void {
    this.view.dispatch(this.view.state.replaceSelection(symbol));
    this.view.focus();
  }

  underline(problems: Diagnostic[]): void {
    const { state } = this.view;
    const within = ({ from, to, ...rest }: Diagnostic): Diagnostic => ({ from: Math.min(from, state.doc.length), to: Math.min(to, state.doc.length), ...rest });
    this.view.dispatch(setDiagnostics(state, problems.map(within)));
  }

  /** Marks the lines of an answer, which are counted from 1. */
  mark(work: number[], mistakes: { line: number; message: string }[]): void {
    const { doc } = this.view.state;
    const wrong = mistakes.filter(({ line }) => line >= 1 && line <= doc.lines);
    const right = work.filter((number) => number <= doc.lines && !wrong.some(({ line }) => line === number));
    const marks = (numbers: number[], kind: string) => numbers.map((number) => Decoration.line({ class: kind }).range(doc.line(number).from));
    this.view.dispatch({ effects: setLines.of(Decoration.set([...marks(right, "right-line"), ...marks(wrong.map(({ line }) => line), "wrong-line")], true)) });
    this.underline(wrong.map(({ line, message }) => ({ from: doc.line(line).from, to: doc.line(line).to, severity: "error", message })));
  }
}
