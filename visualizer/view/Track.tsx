import { lengthOf, type Mark, type Moment } from "../model/time.js";
import { toneOf } from "../model/tones.js";
import { duration } from "../model/wording.js";

/** Marks of one kind that end closer than this, in percent, could not be told apart. */
const RESOLUTION = 0.5;

export const HEALTH_LEGEND = [
  "up",
  "degraded",
  "unhealthy",
  "off",
  "refresh",
  "restart",
  "finishing",
];

/** What a legend calls a kind of mark, if not by its name. */
const MEANINGS: Record<string, string> = { finishing: "old instance", critical: "critical path" };

interface Props {
  marks: readonly Mark[];
  /** Where a moment lies, as a percentage. */
  place: (moment: Moment) => number;
  now: number;
}

/** Marks along a time axis. However often a service flaps, they take a bounded number of elements. */
export function Track({ marks, place, now }: Props) {
  const rightEdges = new Map<string, number>();

  function draw(mark: Mark) {
    const { kind, label = kind, from, to } = mark;
    const [left, right] = [place(from), to ? place(to) : 100];
    if (right - (rightEdges.get(kind) ?? -Infinity) < RESOLUTION) return null;
    rightEdges.set(kind, right);
    const title = to === from ? label : `${label} for ${duration(lengthOf(mark, now))}`;
    const style = { left: `${left}%`, width: `${right - left}%` };
    return <i data-mark={kind} data-tone={toneOf(kind)} title={title} style={style} />;
  }

  return <span class="track">{marks.map(draw)}</span>;
}

/** What some kinds of mark mean, for the foot of a card. */
export function Legend({ kinds, signs }: { kinds: readonly string[]; signs?: string[] }) {
  return (
    <p class="legend hint wraps" aria-hidden="true">
      {signs?.map((sign) => (
        <span key={sign}>{sign}</span>
      ))}
      {kinds.map((kind) => (
        <span key={kind} class="line">
          <i data-mark={kind} data-tone={toneOf(kind)} />
          {MEANINGS[kind] ?? kind}
        </span>
      ))}
    </p>
  );
}
