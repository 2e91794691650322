import { AppcoreError, type Problem } from "../../machines/AppcoreError.js";
import type { Masker } from "../secrets/Masker.js";
import { describeSource } from "./describeSource.js";
import type { Source } from "./Origins.js";

/** One thing that is wrong with a config, not yet masked. */
export interface Complaint {
  key: string;
  message: string;
  source: Source | undefined;
}

/** One error that lists every complaint. Validators quote values, so it is masked. */
export function invalidConfig(complaints: readonly Complaint[], masker: Masker): AppcoreError {
  const lines: string[] = [];
  const problems = complaints.map(({ key, message, source }): Problem => {
    const { kind: _, ...place } = source ?? {};
    const problem = { key: masker.key(key), message: masker.text(message), ...place };
    const where = source ? ` (${describeSource(source)})` : "";
    lines.push(`\n  - ${problem.key || "(top level)"}${where}: ${problem.message}`);
    return problem;
  });
  const count = problems.length === 1 ? "a problem" : `${problems.length} problems`;
  const { file, line } = problems[0] ?? {};
  const message = `The configuration has ${count}:${lines.join("")}`;
  return new AppcoreError("APPCORE_INVALID_CONFIG", message, { problems, file, line });
}
