// Asks the gateway again and again, and follows the reader's choices.

const PAGE = 30;
const PAUSE_MS = 500;
const PATIENCE_MS = 15000;

let offset = 0;
/** Counts refreshes, so that a slow one cannot overwrite a later one. */
let round = 0;
let timer = 0;
/** @type {?Date} */
let lastAnswer = null;

class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} text
   */
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

/** @param {string} path */
async function ask(path) {
  const token = sessionStorage.getItem("token");
  // A header holds octets, and the gateway compares UTF-8.
  const octets = String.fromCharCode(...new TextEncoder().encode(token ?? ""));
  const response = await fetch(path, {
    headers: token === null ? {} : { Authorization: `Bearer ${octets}` },
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response.json();
}

/** @param {Overview} status */
function linesQuery(status) {
  const names = status.interfaces.map(({ name }) => withAttributes(make("option", name), { value: name }));
  show("interface", withAttributes(make("option", "Any interface"), { value: "" }), ...names);
  byId("interface").hidden = names.length < 2;
  const choices = ["search", "interface", "state"].map((id) => [id, control(id).value.trim()]).filter(([, value]) => value);
  return new URLSearchParams([...choices, ["offset", `${offset}`], ["limit", `${PAGE}`]]);
}

/** @param {number} own This refresh's round. */
async function load(own) {
  /** @type {Overview} */
  const status = await ask("api/status");
  const page = await ask(`api/lines?${linesQuery(status)}`);
  const chosen = location.hash.slice(1) || (page.lines.length ? lineQuery(page.lines[0]) : "");
  const line = chosen ? await ask(`api/line?${chosen}`).catch((error) => `${error.message}`) : "Choose a line.";
  if (own !== round) return;
  if (page.lines.length === 0) offset = 0;
  lastAnswer = new Date();
  byId("status").hidden = false;
  byId("status").classList.remove("stale");
  byId("login").hidden = byId("offline").hidden = true;
  showOverview(status);
  showLines(page, offset, chosen);
  showLadder(line, status.role);
}

/** @param {unknown} error */
function showFailure(error) {
  const since = lastAnswer ? ` What is shown is from ${lastAnswer.toLocaleTimeString()}.` : "";
  show("offline", (error instanceof Refusal ? `The gateway answers: ${error.message.trim()}.` : "The gateway does not answer.") + since);
  show("health", badge("bad", "No answer"));
  document.title = "v5gw: no answer";
  byId("offline").hidden = false;
  byId("status").classList.add("stale");
}

function askForToken() {
  byId("status").hidden = byId("offline").hidden = true;
  byId("login").hidden = false;
  byId("refusal").hidden = sessionStorage.getItem("token") === null;
  show("health");
  control("token").select();
}

async function refresh() {
  clearTimeout(timer);
  const [own, began] = [++round, performance.now()];
  try {
    await load(own);
  } catch (error) {
    if (own !== round) return;
    if (error instanceof Refusal && error.status === 401) return askForToken();
    showFailure(error);
  }
  // A gateway that is slow to answer is asked less often.
  if (own === round) timer = setTimeout(refresh, Math.min(5000, Math.max(PAUSE_MS, 4 * (performance.now() - began))));
}

/** @param {number} first */
function turnTo(first) {
  offset = Math.max(0, first);
  refresh();
}

["search", "interface", "state"].forEach((id) => byId(id).addEventListener("input", () => turnTo(0)));
byId("previous").addEventListener("click", () => turnTo(offset - PAGE));
byId("next").addEventListener("click", () => turnTo(offset + PAGE));
byId("lines").addEventListener("click", ({ target }) => {
  const link = target instanceof Element && target.closest("tr")?.querySelector("a");
  if (link) location.hash = link.hash;
});
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", control("token").value.trim());
  refresh();
});
addEventListener("hashchange", () => refresh().then(() => byId("line").scrollIntoView({ block: "nearest" })));
refresh();
