import { useApp, useConfig } from "appcore/react";

export function Theme() {
  const app = useApp();
  const theme = useConfig("theme");
  return (
    <section>
      <h2>Preferences</h2>
      <div className="row">
        <label>
          Theme{" "}
          <select value={theme} onChange={(event) => app.set("theme", event.target.value)}>
            <option value="light">Light</option>
            <option value="dark">Dark</option>
          </select>
        </label>
        <button onClick={() => app.revert("theme")}>Use the shop's theme</button>
      </div>
    </section>
  );
}
