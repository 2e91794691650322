import { useApp, useConfig, useService } from "appcore/react";
import { useEffect, useState } from "react";
import { logIn, logOut, messages, session } from "./services.js";

export function Session() {
  const app = useApp();
  const name = useConfig("user.name");
  const { state, value } = useService(session);
  const stream = useService(messages).value;
  if (state === "off") return <button onClick={() => logIn(app, name)}>Log in</button>;
  return (
    <>
      <p>{value ? `Logged in as ${value.user}.` : "Logging in…"}</p>
      {stream && <LastMessage stream={stream} />}
      <button onClick={() => logOut(app)}>Log out</button>
    </>
  );
}

function LastMessage({ stream }) {
  const [text, setText] = useState("No message yet.");
  useEffect(() => {
    const show = (event) => setText(event.data);
    stream.addEventListener("message", show);
    return () => stream.removeEventListener("message", show);
  }, [stream]);
  return <p>{text}</p>;
}
