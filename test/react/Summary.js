import { useAppState, useConfig, useErrors, useWaiting } from "appcore/react";

/** Shows what each hook returns. The server and the browser both render it. */
export function Summary() {
  const labels = useWaiting().map((lock) => lock.label);
  return `${useAppState()} ${useConfig("title")} [${labels.join()}] ${useErrors().length}`;
}
