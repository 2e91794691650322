import type { Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import type { AppView } from "../app/api/AppView.js";
import { status } from "../inspect/status/status.js";
import { collectReport } from "../inspect/stream/collectReport.js";
import { explainShownKey } from "../inspect/stream/explainShownKey.js";

/** How long either side waits for the other, in milliseconds. */
export const PATIENCE = 2000;

/** One line of JSON. The reply is one too, `{ answer }` or `{ refusal }`, or for `stream` a `Feed`. */
export interface Request {
  ask: Question | "stream";
  /** The id of a sub-app. */
  app?: string | undefined;
  path?: Path;
}

export type Question = keyof typeof ANSWERS;
export type Answer<Asked extends Question> = ReturnType<(typeof ANSWERS)[Asked]>;

/** All that a process can be asked. Each answer is masked, and changes nothing. */
export const ANSWERS = {
  status: (view: AppView) => ({ pid: process.pid, ...status(view.app) }),
  config: (view: AppView) => view.secrets.masker.json(view.config.stored),
  explain: (view: AppView, { app, path = [] }: Request) => explainShownKey(view, app, path),
  olderTables,
  report: collectReport,
};

/** The stale services that a key concerns, each with what its own table has at that key. */
function olderTables(view: AppView, { path = [] }: Request): { service: string; value: unknown }[] {
  const { masker } = view.secrets;
  const [first, ...rest] = path;
  return [...view.services.values()]
    .filter(({ status: { name, stale } }) => stale && name === (first ?? name))
    .map(({ status: { name, table } }) => ({
      service: masker.name(name),
      value: readPath(masker.json(table, [name]), rest),
    }));
}
