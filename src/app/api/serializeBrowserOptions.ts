import { escapeCharacter } from "../../secrets/printable.js";
import type { AnyApp } from "./AppTypes.js";
import { coreOf } from "./coreOf.js";

/** An app's browser options as JSON that is safe inside a `<script>`. A BigInt becomes text. */
export function serializeBrowserOptions(app: AnyApp): string {
  const json = JSON.stringify(coreOf(app).app.getBrowserOptions(), (_, value: unknown) =>
    typeof value === "bigint" ? String(value) : value,
  );
  return json.replace(/[<>&\u2028\u2029]/g, escapeCharacter);
}
