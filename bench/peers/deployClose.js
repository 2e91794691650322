import { createServer } from "node:http";
import { announce, drain, work } from "../programs/deployed.js";

const server = createServer(async (_, response) => response.end(await work()));
process.once("SIGTERM", () => void drain().then(() => server.close()));
server.listen(0, "127.0.0.1", () => announce(server.address().port));
