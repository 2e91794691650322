/** The colour that stands for a state, everywhere in the view. */
export function toneOf(state: string): "busy" | "good" | "bad" | "idle" {
  if (state.startsWith("fail")) return "bad";
  if (state === "running") return "good";
  return state === "stopped" ? "idle" : "busy";
}

/** A top-level state's name, in its colour. */
export function StatePill({ state }: { state: string }) {
  return (
    <span class="pill" data-tone={toneOf(state)}>
      {state.split(".")[0]}
    </span>
  );
}
