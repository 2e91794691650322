import { useApp, useService } from "appcore/react";
import { useEffect, useState } from "react";
import { describeSession, logIn, logOut, session } from "../storefront/session.js";

export function Session() {
  const app = useApp();
  const { state, value, error } = useService(session);
  const [name, setName] = useState(app.get("session.user") ?? "");
  const isOut = state === "off" || state === "failed";

  function submit(event) {
    event.preventDefault();
    if (isOut) return logIn(app, name.trim());
    logOut(app);
    setName("");
  }

  // One button both logs in and out, so it keeps the keyboard's focus.
  return (
    <section>
      <h2>Account</h2>
      <form className="row" onSubmit={submit}>
        <label>
          Name{" "}
          <input
            value={name}
            onChange={(event) => setName(event.target.value)}
            readOnly={!isOut}
            required
            pattern=".*\S.*"
          />
        </label>
        <button>{isOut ? "Log in" : "Log out"}</button>
      </form>
      <p role="status">{describeSession({ state, value, error })}</p>
      {state === "up" && <LastMessage messages={value.messages} />}
    </section>
  );
}

function LastMessage({ messages }) {
  const [text, setText] = useState("No message yet.");
  useEffect(() => {
    const show = (event) => setText(event.data);
    messages.addEventListener("message", show);
    return () => messages.removeEventListener("message", show);
  }, [messages]);
  return <p className="quiet">{text}</p>;
}
