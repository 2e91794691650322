import { useMemo } from "preact/hooks";
import { describeNext } from "../../src/inspect/status/describeProblem.js";
import { headline } from "../model/headline.js";
import { problemRows, type ProblemRow } from "../model/problemRows.js";
import { bySeverity } from "../model/tones.js";
import { age, clipped, listed } from "../model/wording.js";
import { Card } from "./Card.js";
import { Paged, StatePill } from "./controls.js";
import { useScene } from "./Scene.js";

const KINDS = ["problem", "change", "earlier"];
const MAX_EARLIER = 3;
const MAX_REASON = 2000;

/** What is wrong now, worst first. After that come the changes under way, and the problems that are over. */
export function Problems() {
  const { recording, app, moment, past } = useScene();
  // A moment of the past is a place in one app's history, which says nothing of its sub-apps.
  const family = recording
    .familyOf(app)
    .filter((one) => one === app || (past === undefined && one.state !== "stopped"));
  // While an app starts or stops, the room is better spent on what it waits for.
  const isAtRest = ["running", "stopped"].includes(app.stayAt(moment.seq).state);
  const version = family.map(({ id, seq }) => `${id} ${seq}`).join();
  const [rows, title] = useMemo(() => {
    const all = family.flatMap((one) => problemRows(one, moment.seq)).sort(byImportance);
    const present = all.filter(({ kind }) => kind !== "earlier").length;
    return [all.slice(0, present + (isAtRest ? MAX_EARLIER : 0)), headline(app, moment.seq, all)];
  }, [app, version, moment.seq]);

  const isLost = recording.isLost && past === undefined;
  const head = (
    <span class="headline" role="status" aria-label="Headline">
      {isLost ? "The app is not heard from" : title.text}
    </span>
  );
  return (
    <Card name="problems" title="Problems" heading={head} tone={isLost ? "bad" : title.tone}>
      {isLost && (
        <p class="notice fixed">
          It has ended, is frozen, or cannot be reached. This page shows what was last known, at{" "}
          {new Date(moment.at).toLocaleTimeString()}.
        </p>
      )}
      {rows.length ? (
        <div class="notices scrolls" role="group" aria-label="Problems and changes" tabIndex={0}>
          <Paged items={rows} page={10}>
            {(row) => <Notice key={[row.app.id, row.kind, row.id].join()} row={row} />}
          </Paged>
        </div>
      ) : (
        isAtRest && !isLost && <p class="empty">There is no problem.</p>
      )}
    </Card>
  );
}

/** Of two problems that are as bad, the older is the likelier cause. */
function byImportance(a: ProblemRow, b: ProblemRow): number {
  const byKind = KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind);
  return byKind || bySeverity(a.tone, b.tone) || (a.kind === "earlier" ? b.at - a.at : a.at - b.at);
}

function Notice({ row }: { row: ProblemRow }) {
  const { app: shown, moment, show } = useScene();
  const { kind, app, subject, service, status, tone, at, reason, affects = [], next } = row;
  const time = `${row.isOlder ? "at least " : ""}${age(moment.at - at)}`;
  return (
    <div class={`notice ${kind}`} data-tone={tone}>
      <p class="line">
        <button class="bare fill" onClick={() => show(app, service)}>
          <strong>{app === shown ? subject : `${app.name}/${subject}`}</strong>{" "}
          {kind === "earlier" ? status : <StatePill state={status} tone={tone} />}
        </button>
        <time class="quiet fixed" title={new Date(at).toLocaleString()}>
          {kind === "earlier" ? `${time} ago` : `for ${time}`}
        </time>
      </p>
      {reason && <p class="why">{clipped(reason, MAX_REASON)}</p>}
      {affects.length > 0 && <p class="quiet">Affects {listed(affects, 4)}.</p>}
      {next && <p class="next">{describeNext(row, moment.at)}.</p>}
    </div>
  );
}
