// Vue's build with the template compiler, and the flags it asks for, so that no plugin is needed.
export default {
  resolve: { alias: { vue: "vue/dist/vue.esm-bundler.js" } },
  define: {
    __VUE_OPTIONS_API__: true,
    __VUE_PROD_DEVTOOLS__: false,
    __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: false,
  },
};
