// A hit counter. Run it with: npm start -- [FILE] [--fail | --hang | --tour]
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { prepare, run } from "appcore/node";
import { visualize } from "appcore/visualizer";
import { demos } from "./demos.js";
import schema from "./schema.js";
import { server } from "./server.js";

const { file, demo, tour } = readArguments();
// The .env that ships with the service is in its own folder.
process.chdir(fileURLToPath(new URL(".", import.meta.url)));
if (tour) await (await import("./tour.js")).takeTour();
else await run(createApp(), { stayUp: Boolean(demo) });

async function createApp() {
  const app = await prepare({
    application: { name: "appcore-example" },
    configFile: file ?? "service.toml",
    environment: true,
    envPrefix: "HITS",
    schema,
    watch: true,
  });
  console.log(`State: ${app.state}`);
  app.on("state", (state) => console.log(`State: ${state}`));
  app.on("config:error", (error) => console.error(`Kept the last good config. ${error.message}`));

  const { url } = await visualize(app);
  console.log(`Visualizer: ${url}`);
  return app.use(server, ...(demo ? [demo] : []));
}

function readArguments() {
  try {
    const options = {
      fail: { type: "boolean" },
      hang: { type: "boolean" },
      tour: { type: "boolean" },
    };
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    if (positionals.length > 1) throw new Error("Give at most one file.");
    // npm runs scripts from the package's root, and says in INIT_CWD where it was called.
    const file = positionals[0] && resolve(process.env.INIT_CWD ?? ".", positionals[0]);
    return { file, demo: demos[Object.keys(values)[0]], tour: values.tour };
  } catch (error) {
    console.error(`${error.message}\nUsage: npm start -- [FILE] [--fail | --hang | --tour]`);
    process.exit(2);
  }
}
