import { useApp, useService } from "appcore/react";
import { tips } from "./services.js";

export function Tip() {
  const app = useApp();
  const { state, value } = useService(tips);
  if (state !== "failed") return <p>{value ?? "Loading…"}</p>;
  return (
    <p>
      The tip could not be loaded. <button onClick={() => tips.restart(app)}>Retry</button>
    </p>
  );
}
