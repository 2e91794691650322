import { useConfig, useHealth, useRunning } from "appcore/react";
import { lazy, Suspense, useSyncExternalStore } from "react";
import { Boundary } from "./Boundary.jsx";
import { Session } from "./Session.jsx";
import { Theme } from "./Theme.jsx";

const Reviews = lazy(() => import("./Reviews.jsx"));

/** Your router goes here. */
function followHash(notify) {
  addEventListener("hashchange", notify);
  return () => removeEventListener("hashchange", notify);
}

export function Shop() {
  useRunning();
  const offer = useConfig("offer");
  const health = useHealth();
  const isOnReviews = useSyncExternalStore(followHash, () => location.hash === "#/reviews");
  return (
    <>
      <header>
        <h1>Corner Shop</h1>
        <nav>
          <a href="#/" aria-current={!isOnReviews && "page"}>
            Home
          </a>
          <a href="#/reviews" aria-current={isOnReviews && "page"}>
            Reviews
          </a>
        </nav>
      </header>
      <p>{offer}</p>
      <div tabIndex={-1}>
        {isOnReviews ? (
          <Boundary title="The page could not be loaded" onRetry={() => location.reload()}>
            <Suspense fallback={<section className="screen">Loading…</section>}>
              <Reviews />
            </Suspense>
          </Boundary>
        ) : (
          <>
            <Session />
            <Theme />
          </>
        )}
      </div>
      <p className="quiet">Health: {health.status}</p>
    </>
  );
}
