// Filters and selection. The address names the message shown: #m12.

const [lineInput, searchInput, layer2Input] = ["line", "search", "layer2"].map((id) => /** @type {HTMLInputElement} */ (byId(id)));
const callList = new List(byId("calls"), 48, renderCall, chooseCall);
const ladder = new List(byId("ladder"), 30, renderRow, chooseRow);

/**
 * A test for the lines typed: ports, or terminations in which `*` stands for anything.
 * @returns {((line: Line) => boolean) | undefined}
 */
function lineFilter() {
  const words = lineInput.value.toLowerCase().split(/[\s,]+/).filter((word) => word && word !== "port");
  const patterns = words.map((word) => new RegExp(`^${word.replace(/[^\w*]/g, "\\$&").replace(/\*+/g, ".*")}$`, "i"));
  if (words.length === 0) return undefined;
  return ({ port, termination }) => {
    const plainPort = termination?.match(/^aln\/(\d+)$/i)?.[1];
    const names = [port?.toString() ?? plainPort, termination ?? (port === null ? undefined : `aln/${port}`)];
    return patterns.some((pattern) => names.some((name) => name !== undefined && pattern.test(name)));
  };
}

/** @returns {(row: number) => boolean} */
function rowFilter() {
  const wanted = searchInput.value.trim().toLowerCase();
  const hits = wanted ? report.texts.map((text) => text.toLowerCase().includes(wanted)) : undefined;
  const withLayer2 = layer2Input.checked;
  return (index) => {
    const [, , , flags, summary, rule, note, error, , octets, fields] = report.rows[index];
    if (flags & Flag.layer2 && !withLayer2 && !findingsOfRow.has(index)) return false;
    return !hits || [summary, rule, note, error, octets].some((text) => hits[text]) || fields.some((text) => hits[text]);
  };
}

/** By message, whether it passes the filters. */
const passes = new Uint8Array(report.rows.length);

function applyFilters() {
  const [isWanted, admits] = [lineFilter(), rowFilter()];
  const lines = report.lines.map((line) => !isWanted || isWanted(line));
  passes.fill(isWanted ? 0 : 1);
  for (const call of report.calls) if (lines[call.line]) for (const row of call.rows) passes[row] = 1;
  passes.forEach((isOnLine, row) => (passes[row] = Number(isOnLine && admits(row))));
  const calls = [...report.calls.keys()].filter((index) => lines[report.calls[index].line] && report.calls[index].rows.some((row) => passes[row]));
  const hasNoLine = passes.some((pass, row) => pass && callOfRow[row] < 0);
  // What lines do outside calls comes last, as a large gateway has thousands of such entries.
  calls.sort((a, b) => Number(report.calls[b].isCall) - Number(report.calls[a].isCall));
  callList.show([ALL_MESSAGES, ...(hasNoLine ? [NO_LINE] : [])].concat(calls));
  showFindings(isWanted ? findings.filter((finding) => isWanted(lineOfFinding(finding))) : findings);
  chooseCall(ALL_MESSAGES);
}

/** @param {number} index */
function chooseCall(index) {
  const rows = index >= 0 ? report.calls[index].rows : [...passes.keys()];
  callList.select(index);
  byId("diagram").classList.toggle("one-call", index !== ALL_MESSAGES);
  ladder.show(rows.filter((row) => passes[row] && (index !== NO_LINE || callOfRow[row] < 0)));
  byId("count").textContent = ladder.items.length ? counted(ladder.items.length, "message") : "No message matches";
  const kept = ladder.items.includes(ladder.selected ?? NaN) ? ladder.selected : undefined;
  ladder.select(kept);
  showDetails(kept);
}

/** @param {number} row */
function chooseRow(row) {
  ladder.select(row);
  showDetails(row);
  history.replaceState(null, "", `#m${row}`);
}

/**
 * Shows a message within its call, even one that the filters hide.
 * @param {string} fragment
 */
function goTo(fragment) {
  const row = Number(fragment.match(/^#m(\d+)$/)?.[1]);
  if (!(row < report.rows.length)) return;
  if (!passes[row]) {
    lineInput.value = searchInput.value = "";
    layer2Input.checked ||= Boolean(message(row).flags & Flag.layer2);
    applyFilters();
  }
  chooseCall(callOfRow[row] < 0 ? ALL_MESSAGES : callOfRow[row]);
  chooseRow(row);
  byId("trace").scrollIntoView({ block: "nearest" });
  ladder.box.focus({ preventScroll: true });
}

const flagsSeen = report.rows.reduce((all, row) => all | row[3], 0);
document.body.classList.toggle("no-trace", report.rows.length === 0);
byId("trace").hidden = report.rows.length === 0;
byId("diagram").classList.toggle("no-v5", !(flagsSeen & Flag.v5));
byId("diagram").classList.toggle("no-h248", !(flagsSeen & Flag.h248));
byId("legend").hidden = !(flagsSeen & Flag.translated);
byId("layer2-label").hidden = !(flagsSeen & Flag.layer2);
layer2Input.checked = report.rows.every((row) => row[3] & Flag.layer2);
for (const input of [lineInput, searchInput, layer2Input]) input.addEventListener("input", applyFilters);
// A link to the message that is already in the address changes nothing there.
document.addEventListener("click", (event) => {
  if (event.target instanceof HTMLAnchorElement && event.target.hash === location.hash) goTo(location.hash);
});
addEventListener("hashchange", () => goTo(location.hash));
showOverview();
applyFilters();
goTo(location.hash);
