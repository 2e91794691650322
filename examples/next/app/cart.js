import { defineService } from "appcore";

/** A service that can run only in a browser, since it keeps the cart in `localStorage`. */
export const cart = defineService({
  name: "cart",
  start({ app }) {
    const storage = window.localStorage;
    app.set("basket.count", Number(storage.getItem("count")));
    return {
      add() {
        const count = app.get("basket.count") + 1;
        storage.setItem("count", count);
        app.set("basket.count", count);
      },
    };
  },
});
