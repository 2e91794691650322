import { connection } from "next/server";
import { getServerApp } from "../serverApp.js";
import { Providers } from "./Providers.jsx";
import "./style.css";

export const metadata = { title: "appcore with Next.js", icons: "data:," };

export default async function Layout({ children }) {
  await connection(); // Read the config for each request, and not once during the build.
  const app = await getServerApp();
  return (
    <html lang="en">
      <body>
        <Providers config={app.getBrowserOptions()}>{children}</Providers>
      </body>
    </html>
  );
}
