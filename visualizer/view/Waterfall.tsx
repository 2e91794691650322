import { useMemo } from "preact/hooks";
import { TimeAxis } from "../model/TimeAxis.js";
import { waterfallRows, type Bar, type WaterfallRow } from "../model/waterfallRows.js";
import { counted, duration, leafName } from "../model/wording.js";
import { Card } from "./Card.js";
import { Rows } from "./Rows.js";
import type { Scene } from "./Scene.js";
import { toneOf } from "./StatePill.js";

/** Plugins and locks as bars, over the states that the app went through. */
export function Waterfall({ app, moment, past, now }: Scene) {
  const { timeline, stays } = app;
  const rows = useMemo(() => waterfallRows(app), [app, timeline.version, stays.length]);
  const axis = new TimeAxis(stays, now);
  const across = (left: number, width: number) => ({ left: `${left}%`, width: `${width}%` });

  function barOf({ kind, from, to }: Bar) {
    const left = axis.place(from);
    const style = across(left, (to ? axis.place(to) : 100) - left);
    const title = `${kind}: ${duration((to?.at ?? now) - from.at)}`;
    return (
      <i key={kind} class={`bar ${kind}`} data-open={!to || undefined} {...{ style, title }} />
    );
  }

  function outcome({ status, bars }: WaterfallRow): string {
    const work = bars.find(({ kind }) => kind !== "queued");
    return work && status !== "failed" ? duration((work.to?.at ?? now) - work.from.at) : status;
  }

  const note = `${counted(timeline.plugins.size, "plugin")} · ${counted(timeline.locks.size, "lock")}`;
  return (
    <Card name="waterfall" title="Waterfall" note={note}>
      <div class="plot">
        <div class="bands">
          {axis.bands.map(({ state, left, width, length }) => (
            <p key={state} title={state} data-tone={toneOf(state)} style={across(left, width)}>
              <strong>{leafName(state)}</strong>
              <span>{duration(length)}</span>
            </p>
          ))}
          {past && <i class="cursor" style={{ left: `${axis.place(moment)}%` }} />}
        </div>
        {rows.length ? (
          <Rows
            role="list"
            label="Plugins and locks"
            items={rows}
            row={(row) => ({
              title: `${row.kind} ${row.name}: ${row.status}`,
              children: (
                <>
                  <span class={`name ${row.kind}`} data-nested={row.nested || undefined}>
                    {row.name}
                  </span>
                  <span class="track">{row.bars.map(barOf)}</span>
                  <span class="outcome" data-status={row.status}>
                    {outcome(row)}
                  </span>
                </>
              ),
            })}
          />
        ) : (
          <p class="empty">No plugins or locks yet.</p>
        )}
      </div>
      <p class="legend" aria-hidden="true">
        {["queued", "start", "lock", "failed", "stop"].map((kind) => (
          <span key={kind}>
            <i class={`bar ${kind}`} />
            {kind}
          </span>
        ))}
        <span>
          <i class="bar" data-open />
          unfinished
        </span>
      </p>
    </Card>
  );
}
