<script setup>
import { useConfig, useHealth, useRunning } from "appcore/vue";
import { defineAsyncComponent, onUnmounted, ref } from "vue";
import Boundary from "./Boundary.vue";
import Session from "./Session.vue";
import Theme from "./Theme.vue";

const Reviews = defineAsyncComponent(() => import("./Reviews.vue"));
const offer = useConfig("offer");
const health = useHealth();
const reload = () => location.reload();

// Your router goes here.
const isOnReviews = ref();
const readHash = () => (isOnReviews.value = location.hash === "#/reviews");
readHash();
addEventListener("hashchange", readHash);
onUnmounted(() => removeEventListener("hashchange", readHash));

await useRunning();
</script>

<template>
  <header>
    <h1>Corner Shop</h1>
    <nav>
      <a href="#/" :aria-current="!isOnReviews && 'page'">Home</a>
      <a href="#/reviews" :aria-current="isOnReviews && 'page'">Reviews</a>
    </nav>
  </header>
  <p>{{ offer }}</p>
  <div tabindex="-1">
    <Boundary v-if="isOnReviews" title="The page could not be loaded" @retry="reload">
      <Reviews />
    </Boundary>
    <template v-else>
      <Session />
      <Theme />
    </template>
  </div>
  <p class="quiet">Health: {{ health.status }}</p>
</template>
