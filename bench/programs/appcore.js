import { Appcore, defineService } from "appcore";
import { checkAllClosed, connect, disconnect, NEEDS } from "./graph.js";

const services = [];
for (const [index, [first, second]] of NEEDS.entries()) {
  services.push(
    defineService({
      name: `service${index}`,
      needs: index < 2 ? {} : { first: services[first], second: services[second] },
      async start({ needs, defer }) {
        const value = await connect(Object.values(needs));
        defer(() => disconnect(value));
        return value;
      },
    }),
  );
}

const app = await Appcore()
  .use(...services)
  .reached("running");
await app.stop();
checkAllClosed();
