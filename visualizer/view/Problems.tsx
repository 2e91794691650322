import { useMemo, useState } from "preact/hooks";
import { allNeeding, pluginGraph, type PluginGraph } from "../graph/pluginGraph.js";
import type { AppRecord } from "../model/AppRecord.js";
import { headline } from "../model/headline.js";
import { noticesOf, type Notice } from "../model/notices.js";
import type { Recording } from "../model/Recording.js";
import { bySeverity } from "../model/tones.js";
import { clipped, coarseDuration, counted, listed } from "../model/wording.js";
import { Card } from "./Card.js";
import type { Scene } from "./Scene.js";
import { StatePill } from "./StatePill.js";

interface Props extends Scene {
  recording: Recording;
  onShow: (app: AppRecord, plugin: string) => void;
}

const PAGE = 10;
const KINDS = ["problem", "change", "earlier"];
const MAX_EARLIER = 3;
const MAX_REASON = 2000;

/** What is wrong now, worst first. After that come the changes under way, and the troubles that are over. */
export function Problems({ app, moment, past, recording, onShow }: Props) {
  const [room, setRoom] = useState(PAGE);
  // A moment of the past is a place in one app's history, which says nothing of its sub-apps.
  const family = past
    ? [app]
    : recording.familyOf(app).filter((one) => one === app || one.state !== "stopped");
  // While an app starts or stops, the room is better spent on what it waits for.
  const isAtRest = ["running", "stopped"].includes(app.stayAt(moment.seq).state);
  const version = family.map(({ id, seq }) => `${id} ${seq}`).join();
  const { notices, title } = useMemo(() => {
    const all = family.flatMap((one) => noticesOf(one, moment.seq)).sort(byImportance);
    const present = all.filter(({ kind }) => kind !== "earlier").length;
    return {
      notices: all.slice(0, present + (isAtRest ? MAX_EARLIER : 0)),
      title: headline(app, moment.seq, all),
    };
  }, [app, version, moment.seq]);
  const shown = useMemo(() => withEffects(notices.slice(0, room)), [notices, room]);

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
      {shown.length ? (
        <div class="notices" role="group" aria-label="Problems and changes" tabIndex={0}>
          {shown.map((notice) => (
            <NoticeLines
              key={[notice.app.id, notice.name, notice.instance, notice.status].join()}
              {...{ notice, onShow }}
              owner={notice.app === app ? "" : `${notice.app.name}/`}
              now={moment.at}
            />
          ))}
          {notices.length > room && (
            <button onClick={() => setRoom(room * 4)}>
              Show more of {counted(notices.length - room, "other")}
            </button>
          )}
        </div>
      ) : (
        isAtRest && !isLost && <p class="empty">No plugin or service is in trouble.</p>
      )}
    </Card>
  );
}

/** Of two problems that are as bad, the older is the likelier cause. */
function byImportance(a: Notice, b: Notice): number {
  const byKind = KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind);
  return byKind || bySeverity(a.tone, b.tone) || (a.kind === "earlier" ? b.at - a.at : a.at - b.at);
}

/** Whom a problem affects is worked out only for those on show, since each walks the graph. */
function withEffects(notices: readonly Notice[]): (Notice & { effect?: string })[] {
  const graphs = new Map<AppRecord, PluginGraph>();
  return notices.map((notice) => {
    const { app, name, affectsUsers } = notice;
    if (!affectsUsers) return notice;
    if (!graphs.has(app)) graphs.set(app, pluginGraph(app.timeline));
    const node = graphs.get(app)!.get(app.timeline.named.get(name)?.id ?? name);
    if (!node) return notice;
    const needing = Array.from(allNeeding([node]), (user) => user.name);
    const wanting = node.wantedBy.map((user) => user.name);
    const effects = [
      needing.length && `Affects ${listed(needing, 4)}.`,
      wanting.length && `${listed(wanting, 4)} ${wanting.length > 1 ? "go" : "goes"} without it.`,
    ];
    return { ...notice, effect: effects.filter(Boolean).join(" ") || "Nothing else needs it." };
  });
}

interface NoticeProps extends Pick<Props, "onShow"> {
  notice: Notice & { effect?: string };
  /** What goes before the name of a sub-app's plugin. */
  owner: string;
  now: number;
}

function NoticeLines({ notice, owner, now, onShow }: NoticeProps) {
  const { kind, app, name, instance, status, tone, at, reasons, effect, next } = notice;
  const age = coarseDuration(now - at);
  return (
    <div class={`notice ${kind}`} data-tone={tone}>
      <p class="notice-head">
        <button onClick={() => onShow(app, name)}>
          <strong>
            {owner}
            {name}
            {instance !== undefined && ` #${instance}`}
          </strong>{" "}
          {kind === "earlier" ? status : <StatePill state={status} tone={tone} />}
        </button>
        <time title={new Date(at).toLocaleString()}>
          {kind === "earlier" ? `${age} ago` : `for ${age}`}
        </time>
      </p>
      {reasons.map((reason, index) => (
        <p key={index} class="why">
          {clipped(reason, MAX_REASON)}
        </p>
      ))}
      {effect && <p class="quiet">{effect}</p>}
      {next && <p class="next">{describeNext(next, now)}</p>}
    </div>
  );
}

function describeNext({ words, at, aside }: NonNullable<Notice["next"]>, now: number): string {
  const left = Math.ceil(((at ?? now) - now) / 1000) * 1000;
  const when = left > 0 ? ` in ${coarseDuration(left)}` : " now";
  return `${words}${at === undefined ? "" : when}${aside ? ` (${aside})` : ""}.`;
}
