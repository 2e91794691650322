import { printParseErrorCode, visit } from "jsonc-parser";
import { MAX_DEPTH, tooDeep } from "../../../../machines/config/keys.js";
import { errorAt } from "../../files/errorAt.js";
import {
  documentOf,
  exact,
  hintOfPaste,
  placeOfOffset,
  type Document,
  type Node,
} from "./Document.js";

/** Parses JSON, with comments and trailing commas. */
export function parseJson(text: string, file: string): Document {
  const root: Node = { offset: 0, children: new Map() };
  /** The objects and arrays that are open, outermost first. */
  const open: Node[] = [];
  let key = { name: "", offset: 0 };

  function refuse(offset: number, message: string): never {
    throw errorAt("APPCORE_INVALID_JSON", placeOfOffset(file, text, offset), message);
  }

  function add(node: Node): Node {
    const parent = open.at(-1);
    if (!parent) {
      if (node.children && !node.isList) return root;
      refuse(node.offset, 'Expected an object of settings, such as { "port": 8080 }.');
    }
    if (open.length > MAX_DEPTH)
      throw errorAt(
        "APPCORE_TOO_DEEP",
        placeOfOffset(file, text, node.offset),
        tooDeep([]).message,
      );
    if (!parent.isList) node.offset = key.offset;
    parent.children!.set(parent.isList ? String(parent.children!.size) : key.name, node);
    return node;
  }

  visit(
    text,
    {
      onObjectBegin: (offset) => void open.push(add({ offset, children: new Map() })),
      onArrayBegin: (offset) => void open.push(add({ offset, children: new Map(), isList: true })),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty(name, offset) {
        if (open.at(-1)!.children!.has(name))
          refuse(offset, "This key is given twice. Remove one, or rename it.");
        key = { name, offset };
      },
      onLiteralValue: (value: unknown, offset, length) =>
        void add({ offset, value: exact(value, text.slice(offset, offset + length)) }),
      onError(error, offset, length) {
        const reason = printParseErrorCode(error).replace(/\B[A-Z]/g, " $&");
        const rule =
          "Keys and text need double quotes, and a backslash is written twice. JSON has no NaN or Infinity.";
        const hint = /^Invalid (Symbol|Escape|Unicode)/.test(reason)
          ? (hintOfPaste(text.slice(offset, offset + length)) ?? rule)
          : "Correct it here.";
        refuse(offset, `Invalid JSON: ${reason.toLowerCase()}. ${hint}`);
      },
    },
    { allowTrailingComma: true, allowEmptyContent: true },
  );
  // This tells an editor where to find the output of `appcore schema`, and is no setting.
  root.children!.delete("$schema");
  return documentOf(root, text, file);
}
