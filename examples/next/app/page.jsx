"use client";

import { useAppState, useConfig, useService } from "appcore/react";
import { cart } from "./cart.js";

export default function Page() {
  const { state, value } = useService(cart);
  const count = useConfig("basket.count");
  return (
    <main>
      <h1>{useConfig("site.title")}</h1>
      <p>Prices are in {useConfig("payments.currency")}.</p>
      <p role="status">
        The app is in <strong>{useAppState()}</strong>, and the cart is <strong>{state}</strong>.
      </p>
      <button disabled={!value} onClick={() => value.add()}>
        Add to cart ({count ?? "…"})
      </button>
    </main>
  );
}
