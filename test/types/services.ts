import Appcore, {
  defineService,
  health,
  type AnyService,
  type OptionalService,
  type Service,
  type ServiceScope,
  type ServiceState,
} from "appcore";
import * as v from "valibot";
import { expectTypeOf } from "vitest";
import { z } from "zod";

interface Pool {
  query(text: string): Promise<number>;
}
declare function connect(url: string, size: number): Promise<Pool>;

const db = defineService({
  name: "db",
  config: z.object({ url: z.string(), poolSize: z.int().default(5) }),
  retry: { attempts: 10, delay: "1s" },
  async start({ config, defer, check, task, signal }) {
    expectTypeOf(config).toEqualTypeOf<{ url: string; poolSize: number }>();
    expectTypeOf(signal).toEqualTypeOf<AbortSignal>();
    const pool = await connect(config.url, config.poolSize);
    defer(() => pool.query("end"));
    check(() => pool.query("select 1"), { every: "5s", critical: false });
    task((stopped) => stopped.aborted);
    return pool;
  },
});
expectTypeOf(db).toEqualTypeOf<Service<Pool>>();

declare function listen(scope: ServiceScope, port: number): Promise<{ url: string }>;
const web = defineService({
  name: "web",
  needs: { store: db },
  config: v.object({ port: v.optional(v.number(), 80) }),
  start(scope) {
    expectTypeOf(scope.needs.store).toEqualTypeOf<Pool>();
    // @ts-expect-error -- it is listed under another name
    void scope.needs.db;
    return listen(scope, scope.config.port);
  },
});

defineService({
  name: "bare",
  start({ needs, config }) {
    expectTypeOf(config).toBeUndefined();
    // @ts-expect-error -- the need was not listed
    void needs.db;
  },
});

const app = Appcore<{ port: number }>().use(
  web,
  db.override(() => ({ query: async () => 1 })),
);
expectTypeOf(web.get(app)).toEqualTypeOf<{ url: string }>();
expectTypeOf(db.refresh(app)).toEqualTypeOf<Promise<boolean>>();
expectTypeOf(health(app).services.db!.state).toEqualTypeOf<ServiceState>();
app.on("service:change", ({ state }) => expectTypeOf(state).toEqualTypeOf<ServiceState>());
app.set("lifecycle.drainDelay", "5s").set({ lifecycle: { stopTimeout: "500ms" } });

// @ts-expect-error -- not a pool
db.override(() => "pool");
// @ts-expect-error -- not a pool either
db.override(async () => ({ query: 1 }));
// @ts-expect-error -- a need is a service
defineService({ name: "a", needs: { db: "db" }, start() {} });
// @ts-expect-error -- start is required
defineService({ name: "a" });
// @ts-expect-error -- not a duration
defineService({ name: "a", timeout: "soon", start() {} });

const cache = defineService({
  name: "cache",
  optional: true,
  needs: { db },
  stopTimeout: "30s",
  start({ check }) {
    check(() => true, { failures: 3 });
    return new Map<string, number>();
  },
});
expectTypeOf(cache).toEqualTypeOf<OptionalService<Map<string, number>>>();
expectTypeOf(cache).toExtend<Service<Map<string, number>>>();
expectTypeOf(cache.override(() => new Map())).toEqualTypeOf<typeof cache>();
expectTypeOf(db.restart(app)).toEqualTypeOf<Promise<boolean>>();
app.use(cache).set("lifecycle.retireTimeout", "10m");

defineService({
  name: "products",
  needs: { db },
  wants: { cache },
  start(scope) {
    expectTypeOf(scope.needs.db).toEqualTypeOf<Pool>();
    expectTypeOf(scope.wants.cache()).toEqualTypeOf<Map<string, number> | undefined>();
    return listen(scope, 80);
  },
});
defineService({
  name: "warmer",
  optional: true,
  needs: { cache, db },
  start: ({ needs }) => expectTypeOf(needs.cache).toEqualTypeOf<Map<string, number>>(),
});

/** Code that passes any services on as needs compiles as before. */
export function needing<Needs extends Record<string, AnyService>>(needs: Needs): Service<number> {
  return defineService({ name: "a", needs, start: () => 1 });
}

// @ts-expect-error -- only an optional service may need an optional one
defineService({ name: "a", needs: { cache }, start() {} });
// @ts-expect-error -- the same
defineService({ name: "a", optional: false, needs: { cache }, start() {} });
// @ts-expect-error -- only an optional service can be wanted
defineService({ name: "a", wants: { db }, start() {} });

const following = defineService({
  name: "following",
  follows: { db },
  replaceAfter: "30s",
  retry: { when: (error) => error instanceof TypeError },
  start({ follows, forceSignal, task, check }) {
    expectTypeOf(follows.db()).toEqualTypeOf<Pool>();
    expectTypeOf(forceSignal).toEqualTypeOf<AbortSignal>();
    task(() => {}, { pauseWhileUnhealthy: true });
    check(() => true, { early: false });
    return 1;
  },
});
expectTypeOf(following.ready(Appcore())).toEqualTypeOf<Promise<number>>();

defineService({
  name: "required",
  // @ts-expect-error Only an optional service may follow an optional one.
  follows: { spare: defineService({ name: "spare", optional: true, start() {} }) },
  start() {},
});
