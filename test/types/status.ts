import { Appcore } from "appcore";
import { metrics, status, type Status } from "appcore/inspect";
import { run } from "appcore/node";

const app = Appcore({ port: 80 });
const found: Status = status(app);
metrics(app) satisfies string;
found.services.db?.error satisfies string | undefined;
found.problems.map(({ affects }) => affects) satisfies string[][];
// @ts-expect-error There is no such code.
found.problems.some(({ code }) => code === "service.down");

void run(app, { control: false });
void run(app, { control: "/run/shop/control.sock" });
// @ts-expect-error The socket is never a port.
void run(app, { control: 9229 });
