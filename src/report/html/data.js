"use strict";
// The report's data, and what the other scripts look up in it.

/**
 * A message. From `summary` on, the numbers are indexes into `Data.texts`.
 * @typedef {[input: number, frame: number, time: number, flags: number, summary: number,
 *   rule: number, note: number, error: number, place: number, octets: number, fields: number[]]} Row
 * @typedef {{interface: number, port: number | null, termination: string | null}} Line
 * @typedef {{line: number, direction: string | null, digits: string, rows: number[], isCall: boolean}} Call
 *
 * @typedef {object} Finding As `check --format json` prints it.
 * @property {string} rule
 * @property {string} severity
 * @property {string} message
 * @property {string} [expected]
 * @property {string} [seen]
 * @property {string} [blame]
 * @property {string} [file]
 * @property {number} [frame]
 * @property {string} [related_file]
 * @property {number} [related_frame]
 * @property {number} [port]
 * @property {string} [termination]
 * @property {number} [line]
 * @property {number} [column]
 * @property {number} [table]
 * @property {string} [row]
 * @property {number} [at] The index of its message, which the page adds.
 *
 * @typedef {object} Data
 * @property {string} title
 * @property {string} version
 * @property {string[]} files
 * @property {{errors: number, warnings: number} | null} verdict
 * @property {Record<string, unknown>} totals
 * @property {Finding[]} findings
 * @property {{messages: number, findings: number}} omitted
 * @property {Record<string, [string, string][]>} mappingRows
 * @property {Line[]} lines
 * @property {Call[]} calls
 * @property {string[]} texts
 * @property {Row[]} rows
 */

const Flag = { v5: 1, h248: 2, up: 4, down: 8, translated: 16, repeat: 32, layer2: 64, text: 128 };

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * A new element. Strings become text, never markup.
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** @type {Data} */
const report = JSON.parse(byId("data").textContent ?? "");
byId("data").remove();

/** @param {number} index */
function message(index) {
  const [input, frame, time, flags, summary, rule, note, error, place, octets, fields] = report.rows[index];
  const { texts } = report;
  return {
    input, frame, time, flags, fields,
    summary: texts[summary], rule: texts[rule], note: texts[note],
    error: texts[error], place: texts[place], octets: texts[octets],
  };
}

/** By message, the first call that holds it, or -1. */
const callOfRow = new Int32Array(report.rows.length).fill(-1);
report.calls.forEach((call, index) => {
  for (const row of call.rows) if (callOfRow[row] < 0) callOfRow[row] = index;
});

/**
 * @param {number | undefined} row
 * @returns {Line | undefined}
 */
function lineOfRow(row) {
  return report.lines[report.calls[callOfRow[row ?? -1]]?.line];
}

/** @type {Map<string, number[]> | undefined} */
let rowsByFrame;

/**
 * The captured message of a frame. If it has several, that of the finding's line.
 * @param {string | undefined} file
 * @param {number | undefined} frame
 * @param {Finding} [finding]
 */
function rowOfFrame(file, frame, finding) {
  if (frame === undefined) return undefined;
  if (!rowsByFrame) {
    rowsByFrame = new Map();
    for (const [index, [input, number, , flags]] of report.rows.entries()) {
      const key = `${input}:${number}`;
      if (!(flags & Flag.translated)) rowsByFrame.get(key)?.push(index) ?? rowsByFrame.set(key, [index]);
    }
  }
  const rows = rowsByFrame.get(`${Math.max(0, report.files.indexOf(file ?? ""))}:${frame}`) ?? [];
  return rows.find((row) => finding?.port !== undefined && lineOfRow(row)?.port === finding.port) ?? rows[0];
}

/** A check has findings. Otherwise they are the messages that have an error. */
const findings = report.findings;
for (const finding of findings) finding.at = rowOfFrame(finding.file, finding.frame, finding);
if (!report.verdict) {
  report.rows.forEach((row, at) => {
    if (!row[7]) return;
    const { input, frame, error, flags, fields } = message(at);
    const rule = fields.length || flags & Flag.translated ? "error" : "unreadable";
    const file = report.files.length > 1 ? report.files[input] : undefined;
    findings.push({ rule, severity: "error", message: error, file, frame, at });
  });
}

findings.sort((a, b) => Number(b.severity === "error") - Number(a.severity === "error"));

/** @type {Map<number, Finding[]>} */
const findingsOfRow = new Map();
for (const finding of findings) {
  if (finding.at !== undefined) findingsOfRow.get(finding.at)?.push(finding) ?? findingsOfRow.set(finding.at, [finding]);
}

/**
 * The class for the worst of some findings.
 * @param {Finding[]} some
 */
function tone(some) {
  if (some.length === 0) return "";
  return some.some((finding) => finding.severity === "error") ? "bad" : "warn";
}

/**
 * @param {Finding} finding
 * @returns {Line}
 */
function lineOfFinding(finding) {
  const own = lineOfRow(finding.at);
  const { port = null, termination = null } = finding;
  const isOwn = (port === null && termination === null) || (port !== null && port === own?.port) ||
    (termination !== null && termination === own?.termination);
  return own && isOwn ? own : { interface: 0, port, termination };
}

/** @param {Line | undefined} line */
function lineName(line) {
  if (!line) return "";
  const port = line.port === null ? "" : `${line.interface ? `if${line.interface} ` : ""}port ${line.port}`;
  return [line.termination, port].filter(Boolean).join(", ");
}

/**
 * A time in UTC, as the date and the time of day to the microsecond.
 * @param {number} seconds
 */
function utc(seconds) {
  const micros = Math.round(seconds * 1e6);
  const date = new Date(Math.floor(micros / 1e6) * 1000);
  if (Number.isNaN(date.getTime())) return ["", String(seconds)];
  return date.toISOString().replace("000Z", String(micros % 1e6).padStart(6, "0")).split("T");
}

/**
 * @param {number} count
 * @param {string} noun
 */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Names and values, without those that are empty.
 * @param {[string, Node | string | undefined][]} pairs
 */
function definitions(pairs) {
  return make("dl", "", ...pairs.flatMap(([name, value]) => (value ? [make("dt", "", name), make("dd", "", value)] : [])));
}
