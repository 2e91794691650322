import { defineService } from "appcore";
import { serve } from "appcore/http";
import express from "express";
import { z } from "zod";
import { db } from "./db.js";
import { logger } from "./logger.js";

export const web = defineService({
  name: "web",
  needs: { db },
  config: z.object({ port: z.int().default(3000), host: z.string().optional() }),
  refreshable: true,
  async start(scope) {
    const { url } = await serve(scope, routes(scope.needs.db), scope.config);
    logger.info(`Orders are at ${url}/orders`);
    return { url };
  },
});

function routes(db) {
  return express()
    .use(express.json())
    .get("/orders", async (_, response) => response.json(await db.listOrders()))
    .post("/orders", async ({ body }, response) => {
      if (typeof body?.item !== "string")
        return response.status(400).json({ error: "Give an item." });
      response.status(201).json(await db.addOrder(body.item));
    });
}
