import type { Table } from "../../../machines/config/Table.js";
import type { Members } from "../../config/SchemaPart.js";
import type { Description } from "../../node/sources/env/describeSchema.js";

/** The keywords that describe a key, and set no limit. */
export const NOTES = ["title", "description", "examples", "deprecated"];

/** The keyword for each action of Valibot that sets a limit. */
const VALIBOT_LIMITS: Record<string, string> = {
  min_value: "minimum",
  max_value: "maximum",
  gt_value: "exclusiveMinimum",
  lt_value: "exclusiveMaximum",
  max_length: "maxItems",
};

/** What a schema or a reserved key says besides its structure, such as a limit, in JSON Schema's words. */
export function keywordsOf(part: Description & { purpose?: string }): Table {
  const { schema = {}, type, purpose, fields } = part;
  if (purpose && !fields) {
    const unit = type === "duration" ? ', in milliseconds or as a text such as "30s"' : "";
    return { description: `${purpose.replace(/./, (first) => first.toUpperCase())}${unit}.` };
  }
  const { vendor } = schema["~standard"] ?? {};
  if (vendor === "valibot") return valibotKeywords(schema);
  if (vendor !== "zod") return schema;
  const { description } = schema;
  const limits = type === "number" || type === "array" ? zodLimits(schema) : {};
  return { ...limits, ...(description && { description }), ...schema.meta?.() };
}

function zodLimits(schema: Members): Table {
  try {
    const libraryOptions = { unrepresentable: "any" };
    return schema["~standard"].jsonSchema.input({ target: "draft-2020-12", libraryOptions });
  } catch {
    // Zod 3 and Zod Mini offer no JSON Schema.
    return {};
  }
}

function valibotKeywords(schema: Members): Table {
  const stepsOf = (step: Members): Members[] => step.pipe?.flatMap(stepsOf) ?? [step];
  const keywords: Record<string, unknown> = {};
  // A limit that follows a transformation is not about what a file holds.
  let isInput = true;
  for (const { kind, type, requirement, metadata, ...action } of stepsOf(schema)) {
    if (kind === "transformation") isInput = false;
    if (kind === "metadata") Object.assign(keywords, metadata ?? { [type]: action[type] });
    if (isInput && type === "integer") keywords.type = type;
    if (isInput && type in VALIBOT_LIMITS) keywords[VALIBOT_LIMITS[type]!] = requirement;
  }
  return keywords;
}
