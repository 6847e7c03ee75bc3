import {clockTime, element, update, words} from "./dom.js";
import {pointEntry} from "./points.js";
import {Trends} from "./trends.js";

/** @typedef {import("./api.js").StationDetail} StationDetail */

/**
 * A table with the newest entry first.
 * @template {{time: string}} Entry
 * @param {Entry[]} entries
 * @param {(entry: Entry) => (Node | string)[]} cells
 */
function log(entries, cells) {
  if (entries.length === 0) return element("p", "note", "None yet.");
  const rows = entries.map((entry) =>
    element("tr", "", ...[clockTime(entry.time), ...cells(entry)].map((cell) => element("td", "", cell))));
  return element("table", "", ...rows.reverse());
}

/**
 * @param {string} name
 * @param {string[]} harmless
 */
function outcome(name, harmless) {
  return element("span", harmless.includes(name) ? "" : "fault", words(name));
}

/** @param {import("./api.js").StationEvent} event */
function eventCells(event) {
  const subject = event.point ? `${event.point}: wrote ${event.written}, found ${event.found}` : event.alarm;
  return [words(event.event), subject || ""];
}

/** @param {import("./api.js").Write} write */
function writeCells(write) {
  const value = write.value === undefined ? "" : `${write.value}${write.persisted ? " (EEPROM)" : ""}`;
  const status = outcome(write.status, ["ok", "sent", "superseded"]);
  return [element("span", "", `${write.point} `, status), write.error || value];
}

/** @param {import("./api.js").Frame} frame */
function frameCells(frame) {
  const lines = [`→ ${frame.sent}`, `← ${frame.received || "nothing"}`];
  const bytes = element("div", "", ...lines.map((line) => element("code", "", line)));
  return [outcome(frame.outcome, ["ok", "sent"]), bytes];
}

/** @param {StationDetail} station */
function exchangeFigures({protocol, time, stats}) {
  return Object.entries({
    "protocol": protocol,
    "last poll": time ? clockTime(time) : "—",
    "reply time": `${stats.reply_time_ms.toFixed(1)} ms`,
    "exchanges": stats.exchanges,
    "time-outs": stats.timeouts,
    "bad frames": stats.bad_frames,
    "retries": stats.retries,
    "missed polls": stats.missed_polls,
  }).map(([name, figure]) => element("div", "", element("dt", "", name), element("dd", "", String(figure))));
}

/** What an open station shows beneath its row. */
export class Detail {
  /** @param {string} name */
  constructor(name) {
    this.name = name;
    this.root = element("div", "detail live");
    this.trends = new Trends();
    this.addSection("Trends", "wide", this.trends.root);
    this.flags = this.addSection("Status flags", "wide", element("dl", "list"));
    this.events = this.addSection("Events", "events", element("div"));
    this.writes = this.addSection("Writes", "writes", element("div"));
    this.figures = this.addSection("Exchanges", "wide", element("dl", "list"));
    this.frames = this.addFold("Last frames (held while the pointer is on them)", "frames", element("div"));
    this.settings = this.addFold("Settings", "settings", element("dl", "list"));
  }

  /**
   * @param {string} title
   * @param {string} className
   * @param {HTMLElement} content
   */
  addSection(title, className, content) {
    this.root.append(element("section", className, element("h3", "", title), content));
    return content;
  }

  /**
   * @param {string} title
   * @param {string} className
   * @param {HTMLElement} content
   */
  addFold(title, className, content) {
    this.root.append(element("details", `${className} wide`, element("summary", "", title), content));
    return content;
  }

  /** @param {StationDetail} station */
  show(station) {
    this.trends.show(station);
    const flags = Object.entries(station.points).filter(([, point]) => point.kind === "flag");
    update(this.flags, flags.map(([name, point]) => pointEntry(name, point)));
    /** @type {HTMLElement} */ (this.flags.parentElement).hidden = flags.length === 0;
    update(this.events, [log(station.events, eventCells)]);
    update(this.writes, [log(station.writes, writeCells)]);
    update(this.figures, exchangeFigures(station));
    if (!this.frames.matches(":hover")) update(this.frames, [log(station.frames, frameCells)]);
    const settings = Object.entries(station.settings).map(([name, point]) => pointEntry(name, point));
    update(this.settings, settings.length > 0 ? settings : [element("div", "note", "None read yet.")]);
  }

  remove() {
    this.trends.clear();
    this.root.remove();
  }
}
