import type { ProblemCode } from "../../src/app/base/Problems.js";
import type { EventOf, ShownProblem } from "../../src/inspect/stream/StreamEvent.js";
import type { AppRecord } from "./AppRecord.js";
import type { ProblemEntry } from "./logLine.js";
import { wholeReason } from "./readError.js";
import { isPreparing } from "./ServiceLog.js";
import { toneOf, type Tone } from "./tones.js";
import { counted, listed, roughDuration } from "./wording.js";

/** One row of the Problems card: a problem, a `change` that is under way, or an `earlier` problem. */
export interface ProblemRow extends Pick<ShownProblem, "id" | "service" | "next" | "nextAt"> {
  kind: "problem" | "change" | "earlier";
  app: AppRecord;
  /** What it is about, such as "db", "config" or "stop of db". */
  subject: string;
  status: string;
  tone: Tone;
  /** When it began, or for an earlier problem when it ended. */
  at: number;
  /** Whether it began before `at`, in history that was dropped. */
  isOlder?: boolean;
  reason?: string;
  affects?: readonly string[];
}

/** These take the app out of service, whatever its services say. */
const FATAL: ProblemCode[] = ["start.failed", "stop.failed", "stop.overdue", "app.crashed"];

/** The rows of one app just after the entry `seq`, in no order. */
export function problemRows(app: AppRecord, seq: number): ProblemRow[] {
  const troubled = new Set(app.problemsAt(seq).map(({ service }) => service));
  const changes = app.refreshes
    .latestAt(seq)
    .filter(({ state, roots }) => state !== "done" && !troubled.has(roots[0]));
  return [
    ...app.problems.latestAt(seq).map((problem) => problemRow(app, problem, seq)),
    ...changes.map((refresh) => changeRow(app, refresh, seq)),
  ];
}

function problemRow(app: AppRecord, problem: ProblemEntry, seq: number): ProblemRow {
  const { id, code, service, summary, error, since, at } = problem;
  // A code such as `stop.slow` names a topic, and then how that stands.
  const [topic, status] = code.replace("subApp", "sub-app").split(".") as [string, string];
  const subject = service && topic !== "service" ? `${topic} of ${service}` : (service ?? topic);
  const reason = error === undefined ? summary : `${summary}: ${wholeReason(error)}`;
  const row = { id, app, subject, reason, ...(service && { service }) };
  if (problem.change === "end")
    return { ...row, kind: "earlier", status: describeCourse(app, problem), tone: "idle", at };

  const health = topic === "service" && app.services.statusAt(service!, seq)?.health;
  const isFatal = FATAL.includes(code) || (health && toneOf(health) === "bad");
  return { ...problem, ...row, kind: "problem", status, tone: isFatal ? "bad" : "warn", at: since };
}

/** One problem may go through several codes, as from retrying to failed. Each that lasted is named. */
function describeCourse(app: AppRecord, end: ProblemEntry): string {
  const entries = app.problems.knownAt(end.id, end.seq);
  // Which codes it had in a gap is unknown.
  if (entries[0]!.change !== "begin")
    return `had a problem for ${roughDuration(end.at - end.since)}`;
  const lengths = new Map<ProblemCode, number>();
  for (const [index, { code, at }] of entries.entries()) {
    const length = (entries[index + 1]?.at ?? end.at) - (index ? at : end.since);
    lengths.set(code, (lengths.get(code) ?? 0) + length);
  }
  const longest = Math.max(...lengths.values());
  const parts = [...lengths]
    .filter(([, length]) => length >= longest / 10)
    .map(([code, length]) => `${code.split(".")[1]} for ${roughDuration(length)}`);
  return `was ${listed(parts)}`;
}

function changeRow(app: AppRecord, refresh: EventOf<"refresh">, seq: number): ProblemRow {
  const { id, kind, roots } = refresh;
  const first = app.refreshes.knownAt(id, seq)[0]!;
  return {
    kind: "change",
    id,
    app,
    subject: roots[0]!,
    service: roots[0]!,
    status: `${kind}ing`,
    tone: "busy",
    at: first.at,
    isOlder: !!app.gap && !(first.tries === 1 && isPreparing(first)),
    next: progressOf(app, refresh, seq),
  };
}

function progressOf(app: AppRecord, refresh: EventOf<"refresh">, seq: number): string {
  const { kind, state, services } = refresh;
  if (state === "stopping") return `Stopping ${counted(services.length, "service")} first`;
  if (state === "undoing") return "The new instances are being stopped again";
  if (state === "checking") return "The new instances are up, and are being checked";
  const other = (name: string, wanted: string) =>
    app.services.othersAt(name, seq).find(({ role }) => role === wanted);
  if (state === "retiring") {
    const ended = services.filter((name) => !other(name, "old"));
    return `The new instances are in use, and ${ended.length} of ${services.length} old ones have ended`;
  }
  const fresh = services.map((name) =>
    kind === "restart" ? app.services.statusAt(name, seq) : other(name, "new"),
  );
  const namesIn = (wanted: string): string[] =>
    services.filter((_, at) => fresh[at]?.state === wanted);
  const starting = namesIn("starting");
  const progress = `New instances: ${namesIn("up").length} of ${services.length} up`;
  return starting.length ? `${progress}, waiting for ${listed(starting)}` : progress;
}
