// From the root of the repository: npm run react
import { AppcoreProvider } from "appcore/react";
import { StrictMode, Suspense } from "react";
import { createRoot } from "react-dom/client";
import { createShop } from "../storefront/app.js";
import "../storefront/outageSwitch.js";
import "../storefront/style.css";
import { Boundary } from "./Boundary.jsx";
import { Shop } from "./Shop.jsx";
import { Splash } from "./Splash.jsx";

const root = createRoot(document.querySelector("main"));
let app;

function start() {
  void app?.stop();
  app = createShop();
  root.render(
    <StrictMode>
      <AppcoreProvider app={app} key={app.id}>
        <Boundary title="The shop could not open" onRetry={start}>
          <Suspense fallback={<Splash />}>
            <Shop />
          </Suspense>
        </Boundary>
      </AppcoreProvider>
    </StrictMode>,
  );
}

start();
