import "reflect-metadata";
import { Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { announce, drain, work } from "../programs/deployed.js";

class AppModule {
  beforeApplicationShutdown = drain;
}
Module({})(AppModule);

// Its two options for a close are left off: one destroys busy connections, and one answers 503.
const app = await NestFactory.create(AppModule, { logger: false });
app.getHttpAdapter().get("/", async (_, response) => response.end(await work()));
await app.enableShutdownHooks().listen(0, "127.0.0.1");
announce(app.getHttpServer().address().port);
