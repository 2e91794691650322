import { health } from "appcore";
import { observe } from "appcore/inspect";
import { tourApp } from "../../examples/service/tourApp.js";

/**
 * The app of the tour, in which work takes no time unless it is held. It runs in a browser too.
 * The slow start and the slow stop are held from the beginning.
 */
export function heldTour() {
  const held = new Map();
  function hold(step) {
    const gate = {};
    gate.opened = new Promise((resolve) => (gate.open = resolve));
    held.set(step, gate);
  }
  hold("start postgres");
  hold("stop invoices");

  const tour = tourApp({ work: (step) => held.get(step)?.opened, pace: 0.1 });
  const { app } = tour;
  app.on("error", () => {}).set("lifecycle.stopTimeout", 60_000);
  const events = [];
  observe(app, (event) => events.push(event));

  function finish(step) {
    held.get(step).open();
    held.delete(step);
    return app;
  }

  async function poll(isDone) {
    while (!isDone()) await new Promise((resolve) => setTimeout(resolve, 10));
  }
  const fits = (wanted) => (event) =>
    Object.keys(wanted).every((key) => event[key] === wanted[key]);

  return {
    ...tour,
    hold,
    finish,
    /** Resolves when each named service is in the state given. */
    until: (states) =>
      poll(() =>
        Object.keys(states).every((name) => health(app).services[name].state === states[name]),
      ),
    /** Resolves when the stream has had an event with these fields. */
    heard: (fields) => poll(() => events.some(fits(fields))),
    failures: (name, count) =>
      poll(() => events.filter(fits({ name, cause: "check.failed" })).length >= count),
    end() {
      for (const step of held.keys()) finish(step);
      return app.stop();
    },
  };
}
