import { useMemo, useState } from "preact/hooks";
import type { AppRecord } from "../model/AppRecord.js";
import { headline } from "../model/headline.js";
import { problemRows, type ProblemRow } from "../model/problemRows.js";
import type { Recording } from "../model/Recording.js";
import { bySeverity } from "../model/tones.js";
import { clipped, coarseDuration, counted, listed } from "../model/wording.js";
import { Card } from "./Card.js";
import type { Scene } from "./Scene.js";
import { StatePill } from "./StatePill.js";

interface Props extends Scene {
  recording: Recording;
  onShow: (app: AppRecord, plugin?: string) => void;
}

const PAGE = 10;
const KINDS = ["problem", "change", "earlier"];
const MAX_EARLIER = 3;
const MAX_REASON = 2000;

/** What is wrong now, worst first. After that come the changes under way, and the problems that are over. */
export function Problems({ app, moment, past, recording, onShow }: Props) {
  const [room, setRoom] = useState(PAGE);
  // A moment of the past is a place in one app's history, which says nothing of its sub-apps.
  const family = past
    ? [app]
    : recording.familyOf(app).filter((one) => one === app || one.state !== "stopped");
  // While an app starts or stops, the room is better spent on what it waits for.
  const isAtRest = ["running", "stopped"].includes(app.stayAt(moment.seq).state);
  const version = family.map(({ id, seq }) => `${id} ${seq}`).join();
  const { rows, title } = useMemo(() => {
    const all = family.flatMap((one) => problemRows(one, moment.seq)).sort(byImportance);
    const present = all.filter(({ kind }) => kind !== "earlier").length;
    return {
      rows: all.slice(0, present + (isAtRest ? MAX_EARLIER : 0)),
      title: headline(app, moment.seq, all),
    };
  }, [app, version, moment.seq]);

  const isLost = recording.isLost && !past;
  const head = (
    <p class="headline" role="status" aria-label="Headline">
      {isLost ? "The app is not heard from" : title.text}
    </p>
  );
  return (
    <Card name="problems" title="Problems" tabs={head} tone={isLost ? "bad" : title.tone}>
      {isLost && (
        <p class="last-known">
          It has ended, is frozen, or cannot be reached. This page shows what was last known, at{" "}
          {new Date(moment.at).toLocaleTimeString()}.
        </p>
      )}
      {rows.length ? (
        <div class="notices" role="group" aria-label="Problems and changes" tabIndex={0}>
          {rows.slice(0, room).map((row) => (
            <RowLines
              key={[row.app.id, row.kind, row.id].join()}
              {...{ row, onShow }}
              owner={row.app === app ? "" : `${row.app.name}/`}
              now={moment.at}
            />
          ))}
          {rows.length > room && (
            <button onClick={() => setRoom(room * 4)}>
              Show more of {counted(rows.length - room, "other")}
            </button>
          )}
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

interface RowProps extends Pick<Props, "onShow"> {
  row: ProblemRow;
  /** What goes before the subject in a sub-app. */
  owner: string;
  now: number;
}

function RowLines({ row, owner, now, onShow }: RowProps) {
  const { kind, app, subject, plugin, status, tone, at, reason, affects = [], next, nextAt } = row;
  const age = coarseDuration(now - at);
  return (
    <div class={`notice ${kind}`} data-tone={tone}>
      <p class="notice-head">
        <button onClick={() => onShow(app, plugin)}>
          <strong>{owner + subject}</strong>{" "}
          {kind === "earlier" ? status : <StatePill state={status} tone={tone} />}
        </button>
        <time title={new Date(at).toLocaleString()}>
          {kind === "earlier" ? `${age} ago` : `for ${age}`}
        </time>
      </p>
      {reason && <p class="why">{clipped(reason, MAX_REASON)}</p>}
      {affects.length > 0 && <p class="quiet">Affects {listed(affects, 4)}.</p>}
      {next && <p class="next">{`${next}${nextAt === undefined ? "" : due(nextAt - now)}.`}</p>}
    </div>
  );
}

function due(left: number): string {
  return left > 0 ? ` in ${coarseDuration(Math.ceil(left / 1000) * 1000)}` : " now";
}
