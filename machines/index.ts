export { lifecycleMachine } from "./lifecycleMachine.js";
export type { LifecycleActor, LifecycleSnapshot } from "./snapshots.js";
export type {
  LifecycleContext,
  LifecycleEmitted,
  LifecycleEvent,
  LifecycleHost,
  LifecycleInput,
  StateName,
} from "./lifecycleTypes.js";
export { serviceMachine } from "./serviceMachine.js";
export type { ServiceContext, ServiceEvent, ServiceState } from "./serviceMachine.js";
