// From the root of the repository: npx vite examples/react
import {
  AppcoreProvider,
  useApp,
  useAppState,
  useConfig,
  useErrors,
  useHealth,
  useWaiting,
} from "appcore/react";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { app } from "./app.js";
import { Session } from "./Session.jsx";
import { Tip } from "./Tip.jsx";

function Greeting() {
  const app = useApp();
  const name = useConfig("user.name");
  return (
    <>
      <h2>Hello, {name}</h2>
      <label>
        Name <input value={name} onChange={(event) => app.set("user.name", event.target.value)} />
      </label>
      <button onClick={() => app.stop()}>Stop the app</button>
      <h2>Session</h2>
      <Session />
      <h2>Tip of the day</h2>
      <Tip />
    </>
  );
}

function Page() {
  const state = useAppState();
  const health = useHealth();
  const waiting = useWaiting();
  const errors = useErrors();
  return (
    <>
      <h1>appcore with React</h1>
      <p>
        State: <strong role="status">{state}</strong> · Health: <strong>{health.status}</strong>
      </p>
      {waiting.length > 0 && <p>Waiting for {waiting.map((lock) => lock.plugin).join(", ")}…</p>}
      {errors.length > 0 && <p role="alert">{errors[0].message}</p>}
      {state === "running" && <Greeting />}
      <p>
        <a href="?">Start again</a> · <a href="?fail">Start and fail</a>
      </p>
    </>
  );
}

createRoot(document.querySelector("main")).render(
  <StrictMode>
    <AppcoreProvider app={app}>
      <Page />
    </AppcoreProvider>
  </StrictMode>,
);
