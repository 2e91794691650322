import { readError } from "../model/readError.js";
import { clipped } from "../model/wording.js";

/** One error and, beneath it, the chain of its causes. */
export function Thrown({ error, relation }: { error: unknown; relation?: string }) {
  const { name, message, frames, fields, inner } = readError(error);
  return (
    <>
      <p class="message">
        {relation && <span class="quiet">{relation} </span>}
        <strong>{name}</strong> {clipped(message, 10_000)}
      </p>
      {fields.length > 0 && (
        <p class="wraps">
          {fields.map(([field, value]) => (
            <code class="chip" key={field}>
              {field}: {clipped(JSON.stringify(value), 500)}
            </code>
          ))}
        </p>
      )}
      {frames.length > 0 && (
        <details>
          <summary class="line">
            <span class="twisty" />
            <span class="fill">{frames[0]}</span>
            <u class="fixed">stack</u>
          </summary>
          <pre>{frames.slice(1).join("\n")}</pre>
        </details>
      )}
      {inner.map(([how, cause], index) => (
        <div class="cause" key={index}>
          <Thrown error={cause} relation={how} />
        </div>
      ))}
    </>
  );
}
