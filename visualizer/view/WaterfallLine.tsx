import { lengthOf } from "../model/PluginSpan.js";
import { isTroubled } from "../model/pluginStatus.js";
import type { TimeAxis } from "../model/TimeAxis.js";
import { toneOf } from "../model/tones.js";
import type { Bar, WaterfallRow } from "../model/waterfallRows.js";
import { duration } from "../model/wording.js";

/** The inside of one row of the waterfall: a name, its bars, and how it came out. */
export function WaterfallLine(props: { row: WaterfallRow; axis: TimeAxis; now: number }) {
  const { row, axis, now } = props;
  const { kind, name, plugin, status, work, bars } = row;

  function drawBar(bar: Bar, index: number) {
    const left = axis.place(bar.from);
    return (
      <i
        key={index}
        class={`bar ${bar.kind}`}
        data-open={!bar.to || undefined}
        style={across(left, (bar.to ? axis.place(bar.to) : 100) - left)}
        title={
          bar.kind === "attempt" ? "failed attempt" : `${bar.kind}: ${duration(lengthOf(bar, now))}`
        }
      />
    );
  }

  const isBusy = bars.some((bar) => !bar.to && bar.kind !== "queued");
  const tone = isTroubled(status) ? toneOf(status) : isBusy ? "warn" : undefined;
  return (
    <>
      <span class={`name ${kind}`} data-nested={(kind === "lock" && !!plugin) || undefined}>
        {name}
      </span>
      <span class="track">{bars.map(drawBar)}</span>
      <span class="outcome" data-tone={tone}>
        {work && !isTroubled(status) && status !== "given up"
          ? duration(lengthOf(work, now))
          : status}
      </span>
    </>
  );
}

/** The style of something that lies across a part of the axis, given in percent. */
export function across(left: number, width: number): { left: string; width: string } {
  return { left: `${left}%`, width: `${width}%` };
}
