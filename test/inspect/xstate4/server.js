export { inspect } from "@xstate/inspect/lib/server.js";
export { WebSocket, WebSocketServer } from "ws";
