import type { ActorEntry } from "../../model/AppRecord.js";
import type { ServiceEntry } from "../../model/ServiceLog.js";
import { activeStates, clipped, eventLabel, listed } from "../../model/wording.js";
import type { Scene } from "../Scene.js";
import { Section } from "./Section.js";
import { SmallChart } from "./SmallChart.js";

const MAX_ACTORS = 10;

/** The living actors that an instance has spawned. A machine is drawn in its current state. */
export function Actors({ app, moment, service }: Scene & { service: ServiceEntry }) {
  const actors = app
    .actorsAt(moment.seq)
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

function Actor({
  actor: { id, state, chart, context, event, eventFields },
}: {
  actor: ActorEntry;
}) {
  const active = state === undefined ? [] : activeStates(state);
  const words = active.length ? `is in ${listed(active)}` : "is active";
  return (
    <div class="spawned">
      <p class="line">
        <strong>{id}</strong> {words}.
      </p>
      {context !== undefined && <Data title="Context" value={context} />}
      {eventFields !== undefined && (
        <Data title={`Last event: ${eventLabel(event ?? "")}`} value={eventFields} />
      )}
      {chart && (
        <SmallChart
          {...{ chart, active }}
          label={`The chart of ${id}, which ${words}`}
          tone="busy"
        />
      )}
    </div>
  );
}

/** Only an actor that was spawned with `showContext` has any. */
function Data({ title, value }: { title: string; value: unknown }) {
  return (
    <>
      <p class="quiet">{title}</p>
      <pre>{clipped(JSON.stringify(value, null, 2), 10_000)}</pre>
    </>
  );
}
