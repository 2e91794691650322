import { useEffect, useState } from "preact/hooks";
import type { Explanation, Source } from "../../src/config/Origins.js";
import type { ConfigRow } from "../model/configRows.js";
import { preview } from "../model/wording.js";
import { useScene } from "./Scene.js";

/** `app.explain` for the selected key. The app knows sources only for the present. */
export function Origin({ row: { key, path } }: { row: ConfigRow }) {
  const { recording, app, past, now } = useScene();
  const [answer, setAnswer] = useState<Explanation | "unknown">();
  const { link } = recording;
  const canAsk = link === "connected" || link === "saved";

  // A source can change while its value stays, with no event. So the app is asked once a second.
  useEffect(() => {
    if (!canAsk) return;
    const asked = recording.explain(app.id, path).catch(() => undefined);
    void asked.then((explanation) => setAnswer(explanation ?? "unknown"));
  }, [link, Math.floor(now / 1000)]);

  return (
    <div class="origin scrolls fixed" role="group" aria-label="Origin" tabIndex={0}>
      <h3>
        <strong>{key}</strong> {past !== undefined && <span class="quiet">as it is now</span>}
      </h3>
      {typeof answer === "object" ? (
        <ol>
          <Offer value={answer.value} source={answer.source} />
          {answer.overridden.map((old, index) => (
            <Offer key={index} {...old} overridden />
          ))}
        </ol>
      ) : (
        <p class="quiet">{canAsk && !answer ? "Asking…" : "The app cannot be asked now."}</p>
      )}
    </div>
  );
}

function Offer(props: { value: unknown; source: Source | undefined; overridden?: boolean }) {
  const { value, source, overridden } = props;
  const text = preview(value, 2000);
  const place = source?.file && [source.file, source.line].filter(Boolean).join(":");
  return (
    <li>
      {overridden ? <del>{text}</del> : <span class={typeof value}>{text}</span>}{" "}
      {source && <code class="chip">{source.kind}</code>}{" "}
      <span class="quiet">{[source?.name, place].filter(Boolean).join(" ")}</span>
    </li>
  );
}
