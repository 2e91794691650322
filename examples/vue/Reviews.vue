<script setup>
import { useApp } from "appcore/vue";
import { reviews } from "../storefront/reviews.js";
import Boundary from "./Boundary.vue";
import ReviewList from "./ReviewList.vue";

const app = useApp();
</script>

<template>
  <Boundary title="The reviews could not be loaded" @retry="reviews.restart(app)">
    <ReviewList />
  </Boundary>
</template>
