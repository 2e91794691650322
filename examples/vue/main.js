// From the root of the repository: npm run vue
import { appcorePlugin } from "appcore/vue";
import { createApp } from "vue";
import { createShop } from "../storefront/app.js";
import "../storefront/outageSwitch.js";
import "../storefront/style.css";
import App from "./App.vue";

let app;
let vueApp;

function start() {
  vueApp?.unmount();
  void app?.stop();
  app = createShop();
  vueApp = createApp(App, { onRetry: start }).use(appcorePlugin(app));
  vueApp.mount("main");
}

start();
