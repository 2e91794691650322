"use client";

import { AppcoreProvider } from "appcore/react";
import { cart } from "./cart.js";

function setup(app) {
  app.on("error", (error) => console.error(error));
  app.use(cart);
}

export function Providers({ config, children }) {
  return (
    <AppcoreProvider config={config} setup={setup}>
      {children}
    </AppcoreProvider>
  );
}
