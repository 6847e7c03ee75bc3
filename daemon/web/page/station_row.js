import {element, update} from "./dom.js";
import {isFaulty, pointEntry} from "./points.js";

/** @typedef {import("./api.js").Station} Station */

/**
 * @param {Station} station
 * @returns {"alarm" | "warning" | ""}
 */
export function severity(station) {
  if (station.alarms && station.alarms.length > 0) return "alarm";
  return station.availability === "offline" || Object.values(station.points).some(isFaulty) ? "warning" : "";
}

/** @param {Station} station */
function stateTags(station) {
  const tags = (station.alarms || []).map((alarm) => element("span", "tag alarm", alarm));
  if (station.availability === "offline") tags.unshift(element("span", "tag warning", "offline"));
  if (tags.length > 0) return tags;
  if (station.availability === "unknown") return ["waiting"];
  return [typeof station.address === "string" ? "write-only" : "online"];
}

/** @param {Station} station */
function pointEntries(station) {
  const points = Object.entries(station.points);
  // Status flags would crowd out the values. They are shown when the station is opened.
  const values = points.filter(([, point]) => point.kind !== "flag");
  return (values.length > 0 ? values : points).map(([name, point], index) => {
    const entry = pointEntry(name, point);
    if (index === 0 || point.follows) entry.className = "measured";
    return entry;
  });
}

/** One station's line on the overview. */
export class StationRow {
  /**
   * @param {string} name
   * @param {() => void} toggle Opens or closes the station.
   */
  constructor(name, toggle) {
    this.model = element("span", "model");
    this.opener = element("button", "opener", element("span", "name", name), this.model);
    this.opener.setAttribute("aria-expanded", "false");
    this.points = element("dl", "points live");
    this.state = element("p", "state live");
    const row = element("div", "row", this.opener, this.points, this.state);
    row.addEventListener("click", (event) => {
      const selecting = String(getSelection()) !== "" && event.target !== this.opener;
      if (!selecting) toggle();
    });
    this.root = element("article", "station", row);
    this.root.dataset.station = name;
    this.shown = "";
  }

  /** @param {Station} station */
  show(station) {
    const shown = JSON.stringify({...station, time: null, stats: null});
    if (shown === this.shown) return;
    this.shown = shown;
    this.root.className = `station ${severity(station)}`;
    update(this.model, [`${station.model} · address ${station.address}`]);
    update(this.points, pointEntries(station));
    update(this.state, stateTags(station));
  }
}
