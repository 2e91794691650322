<script setup>
import { useApp, useService } from "appcore/vue";
import { computed, ref, watchEffect } from "vue";
import { describeSession, logIn, logOut, session } from "../storefront/session.js";

const app = useApp();
const { state, value, error } = useService(session);
const name = ref(app.get("session.user") ?? "");
const isOut = computed(() => state.value === "off" || state.value === "failed");

function submit() {
  if (isOut.value) return logIn(app, name.value);
  logOut(app);
  name.value = "";
}

const lastMessage = ref();
watchEffect((onCleanup) => {
  const messages = value.value?.messages;
  const show = (event) => (lastMessage.value = event.data);
  lastMessage.value = "No message yet.";
  messages?.addEventListener("message", show);
  onCleanup(() => messages?.removeEventListener("message", show));
});
</script>

<template>
  <section>
    <h2>Account</h2>
    <form class="row" @submit.prevent="submit">
      <label>Name <input v-model.trim="name" :readonly="!isOut" required pattern=".*\S.*" /></label>
      <!-- One button both logs in and out, so it keeps the keyboard's focus. -->
      <button>{{ isOut ? "Log in" : "Log out" }}</button>
    </form>
    <p role="status">{{ describeSession({ state, value, error }) }}</p>
    <p v-if="state === 'up'" class="quiet">{{ lastMessage }}</p>
  </section>
</template>
