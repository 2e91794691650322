import { createActor, type Actor, type EventFrom } from "xstate";
import type { Key } from "../../../machines/config/keys.js";
import { reloadMachine, type LoadRequest } from "../../../machines/reloadMachine.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { warn } from "../../app/base/platform.js";
import type { ConfigLoader, ServiceTables } from "../../config/ConfigLoader.js";
import type { Explanation } from "../../config/Origins.js";
import { printable } from "../../secrets/printable.js";
import type { SaveOptions } from "../load/ConfiguredApp.js";
import { oneAtATime, type Loader, type LoadPlan } from "../load/Loader.js";
import { FileWatch } from "./FileWatch.js";

const PROBLEM = "config";

/**
 * Runs the first load, and every later one through the reload chart, until the app ends. A deploy
 * may have removed this release's files by then, so a reload imports nothing but a new format's parser.
 */
export class Reloader implements ConfigLoader {
  readonly reloads = { applied: 0, refused: 0 };
  readonly #control: AppControl;
  readonly #loader: Loader;
  readonly #saveInTurn = oneAtATime();
  #first: Promise<void> | undefined;
  /** The load that services are waiting for, which they share. */
  #forServices: Promise<boolean> | undefined;
  #watch: FileWatch | undefined;
  #actor: Actor<typeof reloadMachine> | undefined;

  constructor(loader: Loader) {
    this.#control = loader.control;
    this.#loader = loader;
  }

  get applicationName(): string | undefined {
    return this.#loader.setup.home.nameIfAny;
  }

  start(watch: boolean, onStep: LoadPlan["onStep"]): Promise<void> {
    this.#control.app.defer(() => {
      this.#actor?.send({ type: "stop" });
      this.#watch?.close();
    });
    if (watch)
      this.#watch = new FileWatch(this.#control.background, () => this.#send({ type: "change" }));
    const first = this.#loader.load({ mayCopyTemplate: true, track: this.#watch?.track, onStep });
    return (this.#first = first.then(() => this.#watch?.renew(false)));
  }

  /** Resolves to whether a fresh load was applied. It never rejects. */
  reload(): Promise<boolean> {
    return this.#request("program").catch(() => false);
  }

  /** See `Configured.save`. */
  save(key: Key, value: unknown, options: SaveOptions = {}): Promise<Explanation> {
    return this.#saveInTurn(async () => {
      const [{ saveSetting }] = await Promise.all([import("../save/saveSetting.js"), this.#first]);
      const path = await saveSetting(this.#loader, key, value, options);
      await this.#request("program");
      return this.#control.config.explain(path);
    });
  }

  async include(tables: ServiceTables): Promise<boolean> {
    const [control, loader] = [this.#control, this.#loader];
    loader.services = tables;
    const [first] = await Promise.allSettled([this.#first]);
    if (first.status === "rejected") return false;
    while (!control.hasGivenUp && !loader.coversServices) {
      this.#forServices ??= this.#request("services").finally(
        () => (this.#forServices = undefined),
      );
      if (!(await this.#forServices)) return false;
    }
    return !control.hasGivenUp;
  }

  /** Resolves to false if the app has ended, and rejects if the load was refused. */
  #request(from: LoadRequest["from"]): Promise<boolean> {
    return new Promise((resolve, onRefused) => {
      if (this.#control.hasGivenUp) return resolve(false);
      const [onApplied, onStopped] = [() => resolve(true), () => resolve(false)];
      this.#send({ type: "load", request: { from, onApplied, onRefused, onStopped } });
    });
  }

  /** See `ReloadHost.load`. */
  async #loadAgain(mayWait: boolean): Promise<number> {
    await this.#first;
    const watch = this.#watch;
    const wait = await this.#loader
      .load({ mayWait: mayWait && !!watch, track: watch?.track })
      .finally(() => watch?.renew(this.#loader.latestPass !== this.#loader.lastGood!.pass));
    if (wait) return wait;
    this.reloads.applied++;
    this.#control.problems.end(PROBLEM);
    this.#control.serviceHost?.noteReload();
    return 0;
  }

  /** Most apps never reload, so the actor is made on first use. */
  #send(event: EventFrom<typeof reloadMachine>): void {
    if (this.#control.hasGivenUp) return;
    this.#actor ??= createActor(reloadMachine, {
      clock: this.#control.background.clock,
      input: {
        load: (mayWait) => this.#loadAgain(mayWait),
        report: (error) => this.#report(error),
      },
    }).start();
    this.#actor.send(event);
  }

  #report(error: unknown): void {
    this.reloads.refused++;
    this.#control.journal.record({ type: "refused", error });
    this.#control.problems.set(PROBLEM, {
      code: "config.refused",
      message: "The configuration does not load",
      error,
      next: "The last good one stays in use until this is mended",
    });
    if (this.#control.code.emit("config:error", error)) return;
    // `run` tells of the problem itself.
    if (this.#control.isSupervised) return;
    const text = this.#control.secrets.masker.message(error) || "see config:error";
    warn(`The configuration was not reloaded: ${printable(text)}`);
  }
}
