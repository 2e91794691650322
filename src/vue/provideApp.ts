import { getCurrentInstance, hasInjectionContext, inject, onScopeDispose, provide } from "vue";
import type { App, InjectionKey } from "vue";
import { AppcoreError } from "../../machines/AppcoreError.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { viewOf } from "../app/api/AppView.js";
import { Provider } from "./Provider.js";

/** Vue's own compile-time flag. A build that sets it to false has no mixins. */
declare const __VUE_OPTIONS_API__: boolean | undefined;

interface ProvideOptions {
  /** The config that the server rendered, if the app's own may differ by the time of hydration. */
  serverConfig?: object | undefined;
}

/** A registered symbol, so that the ESM and CommonJS copies serve each other's hooks. */
const PROVIDER: InjectionKey<Provider> = Symbol.for("appcore.vue");

/** Vue's `inject` does not see what the same component provided. */
const ownProviders = new WeakMap<object, Provider>();

/** Gives an app to the hooks of this component and those below it. Call it in `setup()`. */
export function provideApp(app: AnyApp, { serverConfig }: ProvideOptions = {}): void {
  const provider = new Provider(app, serverConfig);
  const component = getCurrentInstance();
  if (!component) {
    throw new AppcoreError(
      "APPCORE_NO_PROVIDER",
      "Call provideApp(app) in a component's setup(). Elsewhere, call vueApp.use(appcorePlugin(app)).",
    );
  }
  ownProviders.set(component, provider);
  provide(PROVIDER, provider);
  onScopeDispose(() => provider.unsubscribe());
}

/**
 * A Vue plugin that gives an app to the hooks wherever `inject` works: in components, router guards,
 * Pinia stores and `vueApp.runWithContext`. It neither starts nor stops the app.
 */
export function appcorePlugin(
  app: AnyApp,
  { serverConfig }: ProvideOptions = {},
): { install(vueApp: App): void } {
  const view = viewOf(app);
  return {
    install(vueApp) {
      const provider = new Provider(view.app, serverConfig);
      vueApp.provide(PROVIDER, provider);
      // Before Vue 3.5 there is no such hook, and the garbage collector ends the subscriptions.
      vueApp.onUnmount?.(() => provider.unsubscribe());
      if (typeof __VUE_OPTIONS_API__ === "undefined" || __VUE_OPTIONS_API__) {
        vueApp.mixin({ beforeCreate: () => provider.noteComponent() });
      }
    },
  };
}

/** The nearest provider. `hook` names the caller, for the error. */
export function injectProvider(hook: string): Provider {
  const component = getCurrentInstance();
  const provider =
    (component && ownProviders.get(component)) ?? (hasInjectionContext() && inject(PROVIDER, null));
  if (provider) {
    provider.noteComponent();
    return provider;
  }
  const advice = hasInjectionContext()
    ? "Call vueApp.use(appcorePlugin(app)) first, or provideApp(app) in this component or an ancestor."
    : "Call it in setup(), a router guard, a Pinia store or vueApp.runWithContext(), before any " +
      "await. The app comes from vueApp.use(appcorePlugin(app)) or provideApp(app).";
  throw new AppcoreError("APPCORE_NO_PROVIDER", `${hook}() found no app. ${advice}`);
}
