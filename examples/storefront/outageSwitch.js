// The checkbox that takes the stand-in server down. It is no part of the app.
const checkbox = document.querySelector("#outage");

checkbox.onchange = () => fetch("/api/outage", { method: "PUT", body: String(checkbox.checked) });
void fetch("/api/outage").then(async (response) => {
  checkbox.checked = await response.json();
  checkbox.disabled = false;
});
