import { useWaiting } from "appcore/react";

export function Splash() {
  const names = useWaiting().map((lock) => lock.plugin);
  return (
    <section className="screen">
      <h1>Corner Shop</h1>
      <p role="status" className="quiet">
        Starting {names.join(", ")}…
      </p>
    </section>
  );
}
