import { provideApp, useAppState, useConfig, useErrors, useWaiting } from "appcore/vue";
import { h } from "vue";

/** Shows what each hook returns. The server and the browser both render it. */
export const Summary = {
  setup() {
    const [state, title] = [useAppState(), useConfig("title")];
    const [waiting, errors] = [useWaiting(), useErrors()];
    const labels = () => waiting.value.map((lock) => lock.label).join();
    return () => h("p", `${state.value} ${title.value} [${labels()}] ${errors.value.length}`);
  },
};

/** A root component that provides an app to `child`. */
export function providing(app, child, options) {
  return {
    setup() {
      provideApp(app, options);
      return () => h(child);
    },
  };
}
