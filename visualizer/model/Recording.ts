import type { Path } from "../../machines/config/keys.js";
import type { StreamEvent } from "../../src/inspect/stream/StreamEvent.js";
import type { Explanation } from "../../src/config/Origins.js";
import { healthStatus } from "../../src/services/health/healthStatus.js";
import { AppRecord } from "./AppRecord.js";

/** How the view stands to the app. It is `saved` in a report, which has no app behind it. */
type Link = "connected" | "silent" | "reconnecting" | "closed" | "saved";

type Explain = (app: string, path: Path) => Promise<Explanation | undefined>;

/** How many live events a recording takes, or more if its catch-up was longer. */
const ROOM = 5000;

/** All that the view knows of an app and its sub-apps. The page and the panel each fill one. */
export class Recording {
  readonly apps = new Map<string, AppRecord>();
  readonly explain: Explain;
  link: Link = "reconnecting";
  /** Through a tunnel, the app's clock may differ from ours. */
  #skew = 0;
  #heardAt = 0;
  #taken = 0;
  #room = Infinity;

  constructor(explain: Explain) {
    this.explain = explain;
  }

  /** The top app. The view is drawn only once there is one. */
  get root(): AppRecord {
    return this.apps.values().next().value!;
  }

  /** Whether the app has gone quiet before its end, so that all we have is what it last said. */
  get isLost(): boolean {
    const { state } = this.root;
    if (state === "stopped" || (state === "fail.rolledBack" && this.link === "closed"))
      return false;
    return ["silent", "reconnecting", "closed"].includes(this.link);
  }

  /**
   * Whether it is time for a new catch-up, which is bounded as the app's own history is. Not during
   * a stop, after which there would be no app to ask.
   */
  get isFull(): boolean {
    return this.#taken > this.#room && !this.root.stopAt(Infinity);
  }

  /** An app and all that is mounted in it, at any depth. */
  familyOf(top: AppRecord): AppRecord[] {
    const family = new Map([[top.id, top]]);
    // A sub-app is always told after its parent.
    for (const app of this.apps.values()) if (family.has(app.parent!)) family.set(app.id, app);
    return [...family.values()];
  }

  /**
   * `status` is what `health(app)` would say now, with the services of sub-apps. `word` is the app's
   * state, or that status if the app runs but is not well.
   */
  healthOf(app: AppRecord): { status: string; word: string } {
    const [own, ...subApps] = this.familyOf(app).map(({ state, services }) => ({
      statePath: state,
      services: services.allAt(Infinity),
    }));
    const phase = { isDraining: this.#isDraining(app), isStartingLate: app.isStartingLate };
    const status = healthStatus({ ...own!, ...phase }, subApps);
    const isUnwell = ["degraded", "unhealthy", "failed"].includes(status);
    return { status, word: isUnwell && app.state === "running" ? status : app.state };
  }

  #isDraining(app: AppRecord): boolean {
    const parent = this.apps.get(app.parent!);
    if (app.state === "draining" || parent?.state === "stopping") return true;
    return parent !== undefined && this.#isDraining(parent);
  }

  /** The time by the app's clock. It stands still while the app cannot be heard. */
  now(): number {
    return Math.max(this.#heardAt, this.link === "connected" ? Date.now() + this.#skew : 0);
  }

  /** A catch-up replaces all that was known, so nothing is needed between connections. */
  take(event: StreamEvent): void {
    if (event.type === "app" && event.parent === undefined) {
      this.apps.clear();
      this.#taken = 0;
      this.#room = Infinity;
    }
    this.#taken++;
    if (event.type === "app") this.apps.set(event.app, new AppRecord(event));
    else this.apps.get(event.app)?.take(event);
    const unmounted = event.type === "unmount" && this.apps.get(event.child);
    if (unmounted) for (const { id } of this.familyOf(unmounted)) this.apps.delete(id);
    if (event.type === "snapshot") this.#skew = event.at - Date.now();
    this.#heardAt = Math.max(this.#heardAt, event.at);
  }

  setLink(link: Link): void {
    this.link = link;
    // The first news of a connection is its whole catch-up.
    if (this.#room === Infinity) this.#room = this.#taken + Math.max(this.#taken, ROOM);
    this.#heardAt = this.now();
  }
}
