// The dashboard's script. The server renders and escapes all that it shows; this fetches it and sends clicks.

const REFRESH_MS = 2000;
const SWITCH = "v1/kill-switch";

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
function element(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no #${id}`);
  return found;
}

const view = element("view", HTMLElement);
const notice = element("notice", HTMLElement);
const signIn = element("sign-in", HTMLFormElement);
const filters = element("filters", HTMLFormElement);
const stop = element("stop", HTMLFormElement);
let shown = "";
let latest = 0;
let loading = false;

/**
 * The fields of a form that are filled in.
 * @param {HTMLFormElement} form
 * @returns {Record<string, string>}
 */
function filled(form) {
  return Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, `${value}`.trim()]).filter(([, value]) => value));
}

/**
 * @param {string} path
 * @param {string} [method]
 * @param {object} [body]
 * @returns {Promise<string>}
 */
async function call(path, method = "GET", body = undefined) {
  const headers = { authorization: `Bearer ${sessionStorage.getItem("token")}` };
  const response = await fetch(path, { method, headers, body: body && JSON.stringify(body) });
  document.body.classList.toggle("signed-out", response.status === 401 || response.status === 403);
  if (!response.ok) throw new Error((await response.json()).error);
  return response.text();
}

/**
 * @param {unknown} error
 * @returns {void}
 */
function report(error) {
  notice.textContent = error instanceof TypeError ? "The server does not answer." : `${error}`;
}

/**
 * @param {boolean} asked Whether the operator did something, rather than time passing.
 * @returns {Promise<void>}
 */
async function refresh(asked) {
  // The timer waits its turn: if it overtook a slow reply, that reply would never be shown.
  if (!sessionStorage.getItem("token") || (loading && !asked)) return;
  const number = ++latest;
  loading = true;
  const html = await call(`dashboard/view?${new URLSearchParams(filled(filters))}`).finally(() => {
    if (number === latest) loading = false;
  });
  // A button must not move while it is being aimed at, or another call would be approved.
  if (number !== latest || (!asked && view.querySelector(".call:hover"))) return;
  notice.textContent = "";
  if (html !== shown) view.innerHTML = shown = html;
}

/**
 * @param {HTMLFormElement} form
 * @param {() => unknown} action
 * @returns {void}
 */
function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    Promise.resolve(action()).then(() => refresh(true)).catch(report);
  });
}

onSubmit(signIn, () => sessionStorage.setItem("token", filled(signIn).token ?? ""));
onSubmit(stop, () => call(SWITCH, "POST", filled(stop)).then(() => stop.reset()));
onSubmit(filters, () => {});
filters.addEventListener("input", () => refresh(true).catch(report));

view.addEventListener("click", (event) => {
  // The second click of a double click would land on the next call's button.
  if (!(event.target instanceof HTMLButtonElement) || event.detail > 1) return;
  const { answer, id, agent } = event.target.dataset;
  const done = answer ? call(`v1/approvals/${id}/${answer}`, "POST", { by: "dashboard" }) : call(SWITCH, "DELETE", { agent });
  done.then(() => refresh(true)).catch(report);
});

const given = new URLSearchParams(location.hash.slice(1)).get("token");
if (given) {
  sessionStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname);
}
refresh(true).catch(report);
setInterval(() => refresh(false).catch(report), REFRESH_MS);
