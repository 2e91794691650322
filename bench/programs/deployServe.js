import { Appcore, defineService } from "appcore";
import { serve } from "appcore/http";
import { run } from "appcore/node";
import { announce, DRAIN_MS, work } from "./deployed.js";

const web = defineService({
  name: "web",
  start: (scope) => serve(scope, async (_, response) => response.end(await work())),
});
announce(web.get(await run(Appcore({ lifecycle: { drainDelay: DRAIN_MS } }).use(web))).port);
