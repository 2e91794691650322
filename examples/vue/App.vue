<script setup>
import { useWaiting } from "appcore/vue";
import Boundary from "./Boundary.vue";
import Shop from "./Shop.vue";

defineEmits(["retry"]);
const waiting = useWaiting();
</script>

<template>
  <Boundary title="The shop could not open" @retry="$emit('retry')">
    <Shop />
    <template #fallback>
      <section class="screen">
        <h1>Corner Shop</h1>
        <p role="status" class="quiet">
          Starting {{ waiting.map((lock) => lock.plugin).join(", ") }}…
        </p>
      </section>
    </template>
  </Boundary>
</template>
