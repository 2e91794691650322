import { createServer } from "node:http";
import { createTerminus } from "@godaddy/terminus";
import express from "express";
import { announce, drain, work } from "../programs/deployed.js";

const server = createServer(express().get("/", async (_, response) => response.end(await work())));
// By default it destroys the connections that are still busy after 1 s.
createTerminus(server, { timeout: 10_000, beforeShutdown: drain, useExit0: true });
server.listen(0, "127.0.0.1", () => announce(server.address().port));
