<script setup>
import { useReadyService } from "appcore/vue";
import { reviews } from "../storefront/reviews.js";

const list = await useReadyService(reviews);
</script>

<template>
  <section v-for="{ product, text } in list" :key="product">
    <h2>{{ product }}</h2>
    <p>{{ text }}</p>
  </section>
</template>
