// Only the modules that are used are imported, which is much quicker than all of "effect".
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { checkAllClosed, connect, disconnect, NEEDS } from "../programs/graph.js";

const keys = NEEDS.map((_, index) => Context.Service(`service${index}`));
const layers = [];
for (const [index, needs] of NEEDS.entries()) {
  const make = Effect.gen(function* () {
    const values = [];
    for (const need of needs) values.push(yield* keys[need]);
    return yield* Effect.acquireRelease(
      Effect.promise(() => connect(values)),
      (value) => Effect.promise(() => disconnect(value)),
    );
  });
  const layer = Layer.effect(keys[index], make);
  layers.push(
    needs.length
      ? Layer.provide(
          layer,
          needs.map((need) => layers[need]),
        )
      : layer,
  );
}

await Effect.runPromise(Effect.scoped(Layer.build(Layer.mergeAll(...layers))));
checkAllClosed();
