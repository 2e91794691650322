import * as yaml from "js-yaml";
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

const { EVENT_ID, SCALAR_STYLE } = yaml;

/** A few lines of aliases can stand for billions of values, so their size is counted, not copied. */
const MAX_SIZE_OF_ALIASES = 16 * 1024 * 1024;
/** What a value counts for at least, which makes that limit a million values too. */
const LEAST_SIZE = 16;

const STANDARD_TAG = "tag:yaml.org,2002:";
const EXPLICIT_TAGS = yaml.CORE_SCHEMA.withTags(yaml.timestampTag);

/** How to write a value that YAML 1.1 reads otherwise. The value itself may be secret. */
const BOTH_WAYS = {
  boolean: 'Write true or false, or put text in quotes, as in "no".',
  number: 'Write a number as in 493 or 0o755, or put text in quotes, as in "0755".',
  date: 'Write a date as in !!timestamp 2027-07-01, or put text in quotes, as in "2027-07-01".',
};

/** Parses YAML 1.2, with anchors and `<<`. It refuses what an author could have meant otherwise. */
export function parseYaml(text: string, file: string): Document {
  const events = readEvents(text, file);
  /** An anchor has no node while its own content is being read. */
  const anchors = new Map<string, { node?: Node; size: number }>();
  let [next, offset, size, sizeOfAliases] = [1, 0, 0, 0];

  function refuse(message: string, at = offset): never {
    throw errorAt("APPCORE_INVALID_YAML", placeOfOffset(file, text, at), message);
  }

  function readNode(): Node {
    const event = events[next++] as Exclude<yaml.Event, yaml.DocumentEvent | yaml.PopEvent>;
    const name = event.anchorStart < 0 ? "" : text.slice(event.anchorStart, event.anchorEnd);
    // An empty value has no offset of its own, and takes that of what came before it.
    offset = Math.max(offset, startOf(event));
    if (event.type === EVENT_ID.ALIAS) return followAlias(name);

    const anchor: { node?: Node; size: number } = { size };
    if (name) anchors.set(name, anchor);
    const tag = event.tagStart < 0 ? undefined : text.slice(event.tagStart, event.tagEnd);
    size += LEAST_SIZE;
    if (event.type === EVENT_ID.SCALAR) anchor.node = { offset, value: readScalar(event, tag) };
    else if (event.type === EVENT_ID.MAPPING) anchor.node = readMapping(tag);
    else anchor.node = readSequence(tag);
    anchor.size = size - anchor.size;
    return anchor.node;
  }

  function followAlias(name: string): Node {
    const anchor = anchors.get(name);
    if (!anchor)
      refuse("This alias has no anchor above it. Put text that begins with * in quotes.");
    if (!anchor.node)
      refuse("This alias is inside its own anchor, which makes a cycle. Remove it.");
    size += anchor.size;
    if ((sizeOfAliases += anchor.size) > MAX_SIZE_OF_ALIASES) {
      const message = "The aliases stand for more than the limit of 16 MiB or a million values.";
      throw errorAt("APPCORE_FILE_TOO_LARGE", placeOfOffset(file, text, offset), message);
    }
    return { ...anchor.node, offset };
  }

  function readSequence(tag: string | undefined): Node {
    if (tag && tag !== "!!seq") refuseTag();
    const node = { offset, children: new Map<string, Node>(), isList: true };
    while (!isAtEnd()) {
      const item = readNode();
      node.children.set(String(node.children.size), { ...item, value: item.value ?? null });
    }
    return node;
  }

  function readMapping(tag: string | undefined): Node {
    if (tag && tag !== "!!map") refuseTag();
    const node = { offset, children: new Map<string, Node>() };
    let merged: Node | undefined;
    while (!isAtEnd()) {
      const { name, isMerge } = readKey();
      if (isMerge ? merged : node.children.has(name))
        refuse("This key is given twice. Remove one, or rename it.");
      const keyOffset = offset;
      const value = { ...readNode(), offset: keyOffset };
      if (isMerge) merged = value;
      else node.children.set(name, value);
    }
    for (const source of merged?.isList ? merged.children!.values() : merged ? [merged] : []) {
      if (!source.children || source.isList)
        refuse("Expected a table after <<, or a list of tables.", merged!.offset);
      for (const [name, child] of source.children)
        if (isAbsent(node.children.get(name))) node.children.set(name, child);
    }
    return node;
  }

  /** A key is text as it is written, so `on` and `404` are ordinary keys. */
  function readKey(): { name: string; isMerge: boolean } {
    const event = events[next++]!;
    offset = Math.max(offset, startOf(event));
    if (event.type !== EVENT_ID.SCALAR || event.tagStart >= 0 || event.anchorStart >= 0)
      refuse("Expected a plain key. Put text that begins with {, [, !, & or * in quotes.");
    const name = textOf(event);
    size += name.length;
    return { name, isMerge: name === "<<" && event.style === SCALAR_STYLE.PLAIN };
  }

  function readScalar(event: yaml.ScalarEvent, tag: string | undefined): unknown {
    const source = textOf(event);
    size += Math.max(0, source.length - LEAST_SIZE);
    if (tag) {
      const definition = EXPLICIT_TAGS.lookupScalarTag(tag.replace(/^!!/, STANDARD_TAG));
      const value: unknown = (definition ?? refuseTag()).resolve(source, true, definition!.tagName);
      if (value === yaml.NOT_RESOLVED) refuse(`This value does not fit its tag ${tag}.`);
      return tag === "!!int" ? exact(value, source) : value;
    }
    if (event.style !== SCALAR_STYLE.PLAIN) return source;
    if (!source) return undefined;
    const { value } = yaml.CORE_SCHEMA.resolveImplicitScalarTag(source);
    const kind = olderReading(source, value);
    if (kind) refuse(`YAML 1.1 and 1.2 read this value differently. ${BOTH_WAYS[kind]}`);
    return exact(value, source);
  }

  /** YAML takes a no-break space for text, even where it was pasted in as indentation. */
  function textOf(event: yaml.ScalarEvent): string {
    const source = yaml.getScalarValue(text, event);
    if (event.style === SCALAR_STYLE.PLAIN && /(^-?|:)\u00a0/.test(source))
      refuse("There is a no-break space here. Use a plain space, or put the text in quotes.");
    return source;
  }

  function refuseTag(): never {
    refuse("This tag is unknown. Remove it, or put text that begins with ! in quotes.");
  }

  /** Steps past the end of a mapping or a sequence, if that is next. */
  function isAtEnd(): boolean {
    return events[next]!.type === EVENT_ID.POP && ++next > 0;
  }

  const root = events.length ? readNode() : undefined;
  const second = events[next + 2];
  if (second) {
    const at = Math.max(offset, text.indexOf("\n---", offset) + 1);
    refuse("A second document begins here. Put it in a file of its own, and include that.", at);
  }
  if (isAbsent(root)) return documentOf({ offset: 0, children: new Map() }, text, file);
  if (!root!.children || root!.isList)
    refuse("Expected settings such as port: 8080, with a space after the colon.", root!.offset);
  return documentOf(root!, text, file);
}

/** js-yaml's error quotes nearby lines, so it is not kept as the `cause`. */
function readEvents(text: string, file: string): yaml.Event[] {
  try {
    // The document and a last scalar are levels too.
    return yaml.parseEvents(text, { maxDepth: MAX_DEPTH + 3 });
  } catch (error) {
    if (!(error instanceof yaml.YAMLException)) throw error;
    const place = placeOfOffset(file, text, error.mark?.position ?? 0);
    if (error.reason.includes("maxDepth"))
      throw errorAt("APPCORE_TOO_DEEP", place, tooDeep([]).message);
    // What follows a colon or a quote in the reason may come from the file.
    const reason = error.reason.replace(/: .*| ".*/s, "");
    // A fault often shows only on the next line.
    const hint =
      hintOfPaste(text.split("\n", place.line).slice(-2).join("\n")) ?? "Correct it here.";
    throw errorAt("APPCORE_INVALID_YAML", place, `Invalid YAML: ${reason}. ${hint}`);
  }
}

function startOf(event: yaml.Event): number {
  if (event.type === EVENT_ID.SCALAR) return event.valueStart;
  return event.type === EVENT_ID.ALIAS ? event.anchorStart - 1 : "start" in event ? event.start : 0;
}

function isAbsent(node: Node | undefined): boolean {
  return !node?.children && node?.value === undefined;
}

/** What YAML 1.1 makes of an unquoted value, if that is neither text nor what 1.2 makes of it. */
function olderReading(source: string, value: unknown): keyof typeof BOTH_WAYS | undefined {
  // A postal code such as 08540 is no octal number, but would lose its zero all the same.
  if (/^[-+]?0\d+$/.test(source)) return "number";
  if (typeof value !== "string") return undefined;
  const older = yaml.YAML11_SCHEMA.resolveImplicitScalarTag(source).value;
  if (typeof older === "string") return undefined;
  return typeof older === "boolean" ? "boolean" : typeof older === "number" ? "number" : "date";
}
