import { createActor, type Actor, type EventFrom } from "xstate";
import type { reloadMachine } from "../../../machines/reloadMachine.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { warn } from "../../app/base/platform.js";
import type { ServiceTables } from "../../config/ConfigLoader.js";
import type { Loader } from "../load/Loader.js";
import { printable } from "../../secrets/printable.js";
import type { FileWatch } from "./FileWatch.js";

/** Runs the first load, and every later one through the reload chart, until the app ends. */
export class Reloader {
  readonly #control: AppControl;
  readonly #loader: Loader;
  #first: Promise<void> | undefined;
  /** Settles when the latest load has ended. Loads never overlap. */
  #queue: Promise<unknown> = Promise.resolve();
  /** The load that services are waiting for. */
  #forServices: Promise<void> | undefined;
  #watch: FileWatch | undefined;
  #actor: Actor<typeof reloadMachine> | undefined;

  constructor(control: AppControl, loader: Loader) {
    this.#control = control;
    this.#loader = loader;
  }

  start(watch: boolean, onStep: () => void): Promise<void> {
    this.#control.app.defer(() => {
      this.#actor?.send({ type: "stop" });
      return this.#watch?.close();
    });
    return (this.#first = (watch ? this.#openWatch() : Promise.resolve()).then(() =>
      this.#load(true, onStep),
    ));
  }

  /** Resolves to whether a fresh load was applied. It never rejects. */
  reload(): Promise<boolean> {
    return new Promise((asker) => {
      void this.#send({ type: "reload", asker }).then((sent) => sent || asker(false));
    });
  }

  /** See `ConfigLoader.include`. A failure belongs to the services, so it bypasses the chart. */
  async include(tables: ServiceTables): Promise<boolean> {
    const loader = this.#loader;
    const { abort } = this.#control;
    loader.services = tables;
    const [first] = await Promise.allSettled([this.#first]);
    if (first.status === "rejected") return false;
    while (!abort.reason && !loader.coversServices) {
      this.#forServices ??= this.#loadInTurn(() => !loader.coversServices).finally(
        () => (this.#forServices = undefined),
      );
      await this.#forServices;
    }
    return !abort.reason;
  }

  #loadInTurn(isStillNeeded = () => true): Promise<void> {
    const load = this.#queue.then(() => (isStillNeeded() ? this.#load(false) : undefined));
    this.#queue = load.catch(() => {});
    return load;
  }

  async #openWatch(): Promise<void> {
    const { FileWatch } = await import("./FileWatch.js");
    const { background, abort } = this.#control;
    const onChange = (): void => void this.#send({ type: "change" });
    if (!abort.reason)
      this.#watch = new FileWatch(background, onChange, (error) => this.#report(error));
  }

  async #load(first: boolean, onStep?: () => void): Promise<void> {
    const watch = this.#watch;
    try {
      await this.#loader.load({
        mayCopyTemplate: first,
        onStep,
        track: watch?.track,
        beforeApply: watch && (() => watch.renew(false)),
      });
    } catch (error) {
      if (!first) await watch?.renew(true);
      throw error;
    }
  }

  /** Most apps never reload, so the chart is made on first use. False once the app has ended. */
  async #send(event: EventFrom<typeof reloadMachine>): Promise<boolean> {
    const { reloadMachine } = await import("../../../machines/reloadMachine.js");
    if (this.#control.abort.reason) return false;
    this.#actor ??= createActor(reloadMachine, {
      clock: this.#control.background.clock,
      input: {
        load: () => this.#first!.then(() => this.#loadInTurn()),
        report: (error) => this.#report(error),
      },
    }).start();
    this.#actor.send(event);
    return true;
  }

  #report(error: unknown): void {
    this.#control.journal.record({ type: "refused", error });
    if (this.#control.code.emit("config:error", error)) return;
    const text = this.#control.secrets.masker.message(error) || "see config:error";
    warn(`The configuration was not reloaded: ${printable(text)}`);
  }
}
