import { once } from "node:events";
import { connect } from "node:net";
import { createTransport } from "nodemailer";
import { expect, onTestFinished, test } from "vitest";
import { createMailServer } from "../../examples/shop/smtp.js";

const ADDRESS = "owner@shop.example";

test.each([
  ["closes its connection", (socket) => socket.end("Subject: Half")],
  ["resets its connection", (socket) => socket.resetAndDestroy()],
])("the shop's mail server carries on when a sender %s in mid-message", async (_, leave) => {
  const messages = [];
  const errors = [];
  const server = createMailServer({
    onMail: (message) => messages.push(message),
    onError: (error) => errors.push(error.code),
  });
  const listener = server.listen(0, "127.0.0.1");
  onTestFinished(() => new Promise((resolve) => server.close(resolve)));
  await once(listener, "listening");
  const { port } = listener.address();

  const socket = connect(port, "127.0.0.1");
  for (const line of ["HELO shop", `MAIL FROM:<${ADDRESS}>`, `RCPT TO:<${ADDRESS}>`, "DATA"]) {
    await once(socket, "data");
    socket.write(`${line}\r\n`);
  }
  await once(socket, "data");
  leave(socket);
  await expect.poll(() => errors).toContain("ECONNECTION");

  const transport = createTransport(`smtp://127.0.0.1:${port}`);
  await transport.sendMail({ from: ADDRESS, to: ADDRESS, subject: "Whole" });
  expect(messages).toEqual([expect.stringContaining("Subject: Whole")]);
});
