export { createWebSocketReceiver, createWindowReceiver, inspect } from "@xstate/inspect";
