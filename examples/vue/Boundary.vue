<!-- Shows the fallback while its child waits, and an error in its place. Retry mounts it again. -->
<script setup>
import { onErrorCaptured, shallowRef } from "vue";

defineProps({ title: String });
const emit = defineEmits(["retry"]);
const error = shallowRef();

onErrorCaptured((captured) => {
  error.value ??= captured;
  return false;
});

function retry(event) {
  // The button is about to go, and the keyboard's focus would go with it.
  event.currentTarget.closest("[tabindex]").focus();
  emit("retry");
  error.value = undefined;
}
</script>

<template>
  <section v-if="error" class="screen">
    <h2>{{ title }}</h2>
    <p role="alert">{{ (error.cause ?? error).message }}</p>
    <button @click="retry">Retry</button>
  </section>
  <Suspense v-else>
    <slot />
    <template #fallback>
      <slot name="fallback"><section class="screen">Loading…</section></slot>
    </template>
  </Suspense>
</template>
