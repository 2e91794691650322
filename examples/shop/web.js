import { defineService } from "appcore";
import { serve } from "appcore/http";
import express from "express";
import { z } from "zod";
import { logger } from "./logger.js";
import { orders } from "./orders.js";

const orderSchema = z.object({ item: z.string(), quantity: z.int().min(1).max(1000).default(1) });

export const web = defineService({
  name: "web",
  needs: { orders },
  config: z.object({ port: z.int().default(3000), host: z.string().optional() }),
  refreshable: true,
  async start(scope) {
    const { url } = await serve(scope, routes(scope.needs.orders), scope.config);
    logger.info(`Orders are at ${url}/orders`);
    return { url };
  },
});

function routes(orders) {
  return express()
    .use(express.json())
    .get("/orders", async (_, response) => response.json(await orders.list()))
    .post("/orders", async ({ body }, response) => {
      const { data, error } = orderSchema.safeParse(body);
      if (error) return response.status(400).json({ error: z.prettifyError(error) });
      response.status(201).json(await orders.add(data));
    });
}
