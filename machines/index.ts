export { lifecycleMachine } from "./bareMachine.js";
export type {
  LifecycleActor,
  LifecycleContext,
  LifecycleEmitted,
  LifecycleEvent,
  LifecycleHost,
  LifecycleInput,
  LifecycleSnapshot,
  StateName,
} from "./lifecycleTypes.js";
export { serviceMachine } from "./serviceMachine.js";
export type { ServiceContext, ServiceEvent, ServiceState } from "./serviceMachine.js";
