<script setup>
import { useApp, useConfig } from "appcore/vue";

const app = useApp();
const theme = useConfig("theme");
</script>

<template>
  <section>
    <h2>Preferences</h2>
    <div class="row">
      <label>
        Theme
        <select :value="theme" @change="app.set('theme', $event.target.value)">
          <option value="light">Light</option>
          <option value="dark">Dark</option>
        </select>
      </label>
      <button @click="app.revert('theme')">Use the shop's theme</button>
    </div>
  </section>
</template>
