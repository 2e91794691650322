import { createRenderer } from "vue";

const nothing = () => null;
const { createApp } = createRenderer({
  createComment: () => ({}),
  insert: nothing,
  remove: nothing,
  parentNode: nothing,
  nextSibling: nothing,
});

/** Mounts an empty component with a plugin. Returns the Vue app, and what `setup` returned. */
export function mountInMemory(plugin, setup) {
  let result;
  const vueApp = createApp({
    setup() {
      result = setup();
      return nothing;
    },
  });
  vueApp.use(plugin).mount({});
  return { vueApp, result };
}
