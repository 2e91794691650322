import { createServer } from "node:http";
import { trace } from "@opentelemetry/api";
import Appcore from "appcore";
import { logTo, type Logger } from "appcore/inspect";
import { liveness, prepare, run, type RunOptions } from "appcore/node";
import { traceTo } from "appcore/otel";
import { pino } from "pino";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const app = Appcore();

const loggers: Logger[] = [pino(), pino().child({ part: "app" }), console];
expectTypeOf(logTo(app, loggers[0]!)).toEqualTypeOf<() => void>();
// @ts-expect-error -- a logger has four methods
logTo(app, { info: console.info });

expectTypeOf(traceTo(app, trace.getTracer("shop"))).toEqualTypeOf<() => void>();
// @ts-expect-error -- a provider is no tracer
traceTo(app, trace.getTracerProvider());

createServer(liveness(app));

const options: RunOptions = {
  logger: pino(),
  probes: { port: 3001, host: "0.0.0.0", metrics: true },
};
expectTypeOf(await run(app, options)).toEqualTypeOf<typeof app>();
// @ts-expect-error -- the probes need a port
await run(app, { probes: {} });

await run(prepare({ schema: z.object({ port: z.number() }) }), {
  job(loaded, signal) {
    expectTypeOf(loaded.get("port")).toEqualTypeOf<number>();
    expectTypeOf(signal).toEqualTypeOf<AbortSignal>();
  },
});
// @ts-expect-error -- a job is a function
await run(app, { job: "migrate" });
