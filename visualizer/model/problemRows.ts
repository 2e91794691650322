import type { ProblemCode } from "../../src/app/base/Problems.js";
import type { EventOf } from "../../src/inspect/stream/StreamEvent.js";
import type { AppRecord } from "./AppRecord.js";
import type { ProblemEntry } from "./events.js";
import { wholeReason } from "./readError.js";
import type { Tone } from "./tones.js";
import { counted, listed, roughDuration } from "./wording.js";

/** One row of the Problems card: a problem, a `change` that is under way, or an `earlier` problem. */
export interface ProblemRow {
  kind: "problem" | "change" | "earlier";
  id: number;
  app: AppRecord;
  /** What it is about, such as "db", "config" or "stop of db". */
  subject: string;
  /** The plugin or service that it leads to. */
  plugin: string | undefined;
  status: string;
  tone: Tone;
  /** When it began, or for an earlier problem when it ended. */
  at: number;
  reason?: string;
  affects?: readonly string[];
  next?: string | undefined;
  nextAt?: number | undefined;
}

/** These take the app out of service, whatever its services say. */
const FATAL: ProblemCode[] = ["start.failed", "stop.failed", "stop.overdue", "app.crashed"];

/** The rows of one app just after the entry `seq`, in no order. */
export function problemRows(app: AppRecord, seq: number): ProblemRow[] {
  const problems = app.problems.latestAt(seq);
  const troubled = new Set(app.problemsAt(seq).map(({ service }) => service));
  const changes = app.refreshes
    .latestAt(seq)
    .filter(({ state, roots }) => state !== "done" && !troubled.has(roots[0]));
  return [
    ...problems.map((one) => (one.hasEnded ? earlierRow(app, one) : presentRow(app, one, seq))),
    ...changes.map((refresh) => changeRow(app, refresh, seq)),
  ];
}

/** A code such as `stop.slow` names a topic, and then how that stands. */
function about({ id, code, service, summary, error }: ProblemEntry) {
  const topic = code.split(".")[0]!.replace("subApp", "sub-app");
  const subject = service && topic !== "service" ? `${topic} of ${service}` : (service ?? topic);
  const reason = error === undefined ? summary : `${summary}: ${wholeReason(error)}`;
  return { id, subject, plugin: service, reason };
}

function statusOf(code: ProblemCode): string {
  return code.split(".")[1]!;
}

function presentRow(app: AppRecord, problem: ProblemEntry, seq: number): ProblemRow {
  const { code, service, since, affects, next, nextAt } = problem;
  const health = code.startsWith("service.") && app.services.statusAt(service!, seq)?.health;
  const tone =
    FATAL.includes(code) || health === "unhealthy" || health === "failed" ? "bad" : "warn";
  const status = statusOf(code);
  return {
    ...about(problem),
    kind: "problem",
    app,
    status,
    tone,
    at: since,
    affects,
    next,
    nextAt,
  };
}

/** One problem may go through several codes, as from retrying to failed. Each that lasted is named. */
function earlierRow(app: AppRecord, end: ProblemEntry): ProblemRow {
  const entries = app.problems.entriesUpTo(end.id, end.seq);
  const lengths = new Map<ProblemCode, number>();
  for (const [index, { code, at }] of entries.entries()) {
    const length = (entries[index + 1]?.at ?? end.at) - (index ? at : end.since);
    lengths.set(code, (lengths.get(code) ?? 0) + length);
  }
  const longest = Math.max(...lengths.values());
  const parts = [...lengths]
    .filter(([, length]) => length >= longest / 10)
    .map(([code, length]) => `${statusOf(code)} for ${roughDuration(length)}`);
  const status = `was ${listed(parts)}`;
  return { ...about(end), kind: "earlier", app, status, tone: "idle", at: end.at };
}

function changeRow(app: AppRecord, refresh: EventOf<"refresh">, seq: number): ProblemRow {
  const { id, kind, roots } = refresh;
  return {
    kind: "change",
    id,
    app,
    subject: roots[0]!,
    plugin: roots[0],
    status: kind === "restart" ? "restarting" : "refreshing",
    tone: "busy",
    at: app.refreshes.entriesUpTo(id, seq)[0]!.at,
    next: progressOf(app, refresh, seq),
  };
}

function progressOf(app: AppRecord, refresh: EventOf<"refresh">, seq: number): string {
  const { kind, state, services } = refresh;
  if (state === "stopping") return `Stopping ${counted(services.length, "service")} first`;
  if (state === "undoing") return "The new instances are being stopped again";
  if (state === "checking") return "The new instances are up, and are being checked";
  if (state === "retiring") {
    const old = services.filter((name) => app.services.othersAt(name, seq).old.length);
    return `The new instances are in use, and ${services.length - old.length} of ${services.length} old ones have ended`;
  }
  const fresh = services.map((name) =>
    kind === "restart" ? app.services.statusAt(name, seq) : app.services.othersAt(name, seq).next,
  );
  const namesIn = (wanted: string): string[] =>
    services.filter((_, at) => fresh[at]?.state === wanted);
  const starting = namesIn("starting");
  const progress = `New instances: ${namesIn("up").length} of ${services.length} up`;
  return starting.length ? `${progress}, waiting for ${listed(starting)}` : progress;
}
