export * from "@xstate/inspect";
