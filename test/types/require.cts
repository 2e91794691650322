import Appcore = require("appcore");
import node = require("appcore/node");

const app: Appcore<{ port: number }> = Appcore<{ port: number }>();
const plugin: Appcore.NamedPlugin = { name: "db" };
void node.run(app.use(plugin, new Appcore.Appcore()));

export const port: number = app.get("port");
export const isOurs: boolean = app.errors[0] instanceof Appcore.AppcoreError;
// @ts-expect-error -- a port is a number
app.set("port", "80");

export const named: Appcore.Appcore<{ port: number }> = app;
export const viaDefault: Appcore = Appcore.default();
export const state: Appcore.StateName = new Appcore().state;
export const db: Appcore.Service<number> = Appcore.defineService({ name: "db", start: () => 1 });
export const report: Appcore.Health = Appcore.health(app.use(db));
export const isApp: boolean = Appcore.isApp(Appcore.extend({ size: 1 })());
export class Shop extends Appcore<{ port: number }> {
  port: number = this.get("port");
}
// @ts-expect-error -- the constructor checks its config too
Appcore<{ port: number }>({ port: "80" });
