import Appcore = require("appcore");
import node = require("appcore/node");

const app: Appcore<{ port: number }> = Appcore<{ port: number }>();
const plugin: Appcore.NamedPlugin = { name: "db" };
void node.run(app.use(plugin, new Appcore.Appcore()));

export const port: number = app.get("port");
export const isOurs: boolean = app.errors[0] instanceof Appcore.AppcoreError;
// @ts-expect-error -- a port is a number
app.set("port", "80");
