import { useEffect, useMemo, useState } from "preact/hooks";
import { readPath } from "../../machines/config/paths.js";
import type { Explanation, Source } from "../../src/config/Origins.js";
import type { AppRecord } from "../model/AppRecord.js";
import type { ConfigRow } from "../model/configRows.js";
import type { Recording } from "../model/Recording.js";
import { preview } from "../model/wording.js";

interface Props {
  recording: Recording;
  app: AppRecord;
  row: ConfigRow;
  past: boolean;
}

/** `app.explain` for the selected key. The app knows sources only for the present. */
export function Origin({ recording, app, row: { key, path }, past }: Props) {
  const [answer, setAnswer] = useState<Explanation | "unknown">();
  // Explaining costs the app some work, so it is asked again only when this value has changed.
  const value = useMemo(
    () => JSON.stringify(readPath(app.config, path) ?? readPath(app.builtIn, path)),
    [app, app.configVersion],
  );
  const canAsk = recording.link === "connected" || recording.link === "saved";

  useEffect(() => {
    if (!canAsk) return undefined;
    let wanted = true;
    void recording
      .explain(app.id, path)
      .catch(() => undefined)
      .then((explanation) => wanted && setAnswer(explanation ?? "unknown"));
    return () => void (wanted = false);
  }, [app, value, canAsk]);

  return (
    <div class="origin" role="group" aria-label="Origin" tabIndex={0}>
      <h3>
        {key} {past && <span class="quiet">as it is now</span>}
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
      {overridden ? <del>{text}</del> : <span class={`value ${typeof value}`}>{text}</span>}{" "}
      {source && <span class="kind">{source.kind}</span>}{" "}
      <span class="quiet">{[source?.name, place].filter(Boolean).join(" ")}</span>
    </li>
  );
}
