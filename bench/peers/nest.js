import "reflect-metadata";
import { Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { checkAllClosed, connect, disconnect, NEEDS } from "../programs/graph.js";

const providers = NEEDS.map((needs, index) => ({
  provide: `service${index}`,
  inject: needs.map((need) => `service${need}`),
  async useFactory(...values) {
    const value = await connect(values);
    return Object.assign(value, { onModuleDestroy: () => disconnect(value) });
  },
}));

// One module, which is Nest's quickest arrangement, and no HTTP server or logger.
class AppModule {}
Module({ providers })(AppModule);

const app = await NestFactory.createApplicationContext(AppModule, { logger: false });
await app.close();
checkAllClosed();
