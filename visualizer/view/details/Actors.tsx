import { useRef } from "preact/hooks";
import type { ActorEntry } from "../../model/AppRecord.js";
import type { ServiceEntry } from "../../model/ServiceLog.js";
import { activeStates, listed } from "../../model/wording.js";
import { ChartDrawing } from "../chart/ChartDrawing.js";
import type { Scene } from "../Scene.js";
import { useSize } from "../useSize.js";
import { Section } from "./Section.js";

const MAX_ACTORS = 10;
/** A larger chart takes long to lay out, and could not be read here. */
const MAX_STATES = 60;
/** In less width than this, the chart's arrows go without their labels. */
const MIN_WIDTH_FOR_LABELS = 320;

/** The living actors that an instance has spawned. A machine is drawn in its current state. */
export function Actors({ app, moment, service }: Scene & { service: ServiceEntry }) {
  const actors = app.actors
    .at(moment.seq)
    .map(({ latest }) => latest)
    .filter((actor) => actor.service === service.name && actor.instance === service.instance);
  if (!actors.length) return null;
  return (
    <Section title="Actors">
      {actors.slice(0, MAX_ACTORS).map((actor) => (
        <Actor key={actor.id} actor={actor} />
      ))}
      {actors.length > MAX_ACTORS && <p class="quiet">and {actors.length - MAX_ACTORS} more</p>}
    </Section>
  );
}

function Actor({ actor: { id, state, chart } }: { actor: ActorEntry }) {
  const canvas = useRef<HTMLDivElement>(null);
  const { width } = useSize(canvas);
  const active = state === undefined ? [] : activeStates(state);
  const words = active.length ? `is in ${listed(active)}` : "is active";
  return (
    <div class="spawned" ref={canvas}>
      <p class="line">
        <strong>{id}</strong> {words}.
      </p>
      {chart && chart.states.length > 0 && chart.states.length <= MAX_STATES && (
        <ChartDrawing
          {...{ chart, active }}
          style={width < MIN_WIDTH_FOR_LABELS ? "compact" : "down"}
          label={`The chart of ${id}, which ${words}`}
          tone="busy"
          route={[]}
          visited={new Map()}
        />
      )}
    </div>
  );
}
