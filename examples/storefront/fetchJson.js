/** Calls the API. Its errors are fit to show, and have a `status` if the server answered. */
export async function fetchJson(path, options) {
  const response = await fetch(`/api/${path}`, options).catch((cause) => {
    throw new Error("The server cannot be reached.", { cause });
  });
  if (response.ok) return response.json();
  const { status } = response;
  const body = await response.json().catch(() => ({}));
  throw Object.assign(new Error(body.message ?? `The server answered ${status}.`), { status });
}
