import { useApp, useReadyService } from "appcore/react";
import { reviews } from "../storefront/reviews.js";
import { Boundary } from "./Boundary.jsx";

export default function Reviews() {
  const app = useApp();
  return (
    <Boundary title="The reviews could not be loaded" onRetry={() => reviews.restart(app)}>
      <ReviewList />
    </Boundary>
  );
}

function ReviewList() {
  return useReadyService(reviews).map(({ product, text }) => (
    <section key={product}>
      <h2>{product}</h2>
      <p>{text}</p>
    </section>
  ));
}
