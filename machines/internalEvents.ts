/** Asks an app to count its start deadline from now. */
export function sendInternal(actor: { send(event: never): void }, event: { type: "begin" }): void {
  actor.send({ ...event, restartsDeadline: true } as never);
}
