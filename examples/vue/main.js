// From the root of the repository: npx vite examples/vue
import { provideApp, useApp, useAppState, useConfig, useErrors, useWaiting } from "appcore/vue";
import { createApp } from "vue";
import { app } from "./app.js";

const Greeting = {
  setup: () => ({ app: useApp(), name: useConfig("user.name") }),
  template: `
    <h2>Hello, {{ name }}</h2>
    <label>Name <input :value="name" @input="app.set('user.name', $event.target.value)" /></label>
    <button @click="app.stop()">Stop the app</button>
  `,
};

const Page = {
  components: { Greeting },
  setup() {
    provideApp(app);
    return { state: useAppState(), waiting: useWaiting(), errors: useErrors() };
  },
  template: `
    <h1>appcore with Vue</h1>
    <p>State: <strong role="status">{{ state }}</strong></p>
    <p v-if="waiting.length">Waiting for {{ waiting.map((lock) => lock.plugin).join(", ") }}…</p>
    <p v-if="errors.length" role="alert">{{ errors[0].message }}</p>
    <Greeting v-if="state === 'running'" />
    <p><a href="?">Start again</a> · <a href="?fail">Start and fail</a></p>
  `,
};

createApp(Page).mount("main");
