import type { Moment } from "../model/events.js";
import type { HealthOverTime } from "../model/healthOverTime.js";
import { lengthOf, type Period } from "../model/PluginSpan.js";
import { duration } from "../model/wording.js";

interface Props {
  health: HealthOverTime;
  /** Where a moment lies, as a percentage. */
  place: (moment: Moment) => number;
  now: number;
}

/** Marks of one kind that end closer than this, in percent, could not be told apart. */
const RESOLUTION = 0.5;

/** A service's health over time, with its refreshes, its restarts and its old instances. */
export function HealthMarks({ health: { periods, replacements, finishing }, place, now }: Props) {
  const rightEdges = new Map<string, number>();

  /** However often a service flaps, it takes a bounded number of elements. */
  function draw(kind: string, title: string, { from, to }: Period) {
    const [left, right] = [place(from), to ? place(to) : 100];
    if (right - (rightEdges.get(kind) ?? -Infinity) < RESOLUTION) return null;
    rightEdges.set(kind, right);
    return <i data-health={kind} title={title} style={across(left, right - left)} />;
  }

  const isVisible = ({ from, to }: Period): boolean => !to || place(to) - place(from) >= RESOLUTION;
  const lasting = (period: Period): string => `for ${duration(lengthOf(period, now))}`;
  return (
    <>
      {periods.map((one) => draw(one.condition, `${one.condition} ${lasting(one)}`, one))}
      {finishing
        .filter(isVisible)
        .map((one) => draw("finishing", `#${one.instance} finishing ${lasting(one)}`, one))}
      {replacements.map((one) =>
        draw(one.kind, `${one.kind}, #${one.instance} in use`, { from: one, to: one }),
      )}
    </>
  );
}

const LEGEND = ["up", "degraded", "unhealthy", "off", "refresh", "restart", "finishing"];

/** What the marks mean, for the foot of a card. */
export function HealthLegend() {
  return (
    <>
      {LEGEND.map((kind) => (
        <span key={kind}>
          <i data-health={kind} />
          {kind === "finishing" ? "old instance" : kind}
        </span>
      ))}
    </>
  );
}

/** The style of something that lies across a part of an axis, given in percent. */
export function across(left: number, width: number): { left: string; width: string } {
  return { left: `${left}%`, width: `${width}%` };
}
