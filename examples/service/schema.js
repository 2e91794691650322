import { z } from "zod";

// The table [server] has a schema of its own, in server.js.
export default z.object({
  name: z.string().optional(),
  greeting: z.string().default("Hello"),
  admin: z.object({ token: z.string().min(1) }).optional(),
});
