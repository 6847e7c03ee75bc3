import {element, update} from "./dom.js";

/** @typedef {import("./api.js").Bus} Bus */

const RATE_WINDOW_MS = 60000;
const WORRYING_ERROR_PERCENT = 1;

/** A bus's heading and the panel that holds its stations. */
export class BusSection {
  /** @param {string} name */
  constructor(name) {
    this.port = element("span");
    this.figures = element("p", "bus-figures live");
    this.stations = element("div", "stations");
    const head = element("div", "bus-head", element("h2", "", name), this.port, this.figures);
    this.root = element("section", "bus", head, this.stations);
    /** @type {{time: number, stats: Bus["stats"]}[]} */
    this.past = [];
  }

  /** @param {Bus} bus */
  show(bus) {
    update(this.port, [`${bus.port} · ${bus.baud} ${bus.format}`]);
    if (!bus.port_open) {
      update(this.figures, [element("span", "tag warning", "port not open")]);
      return;
    }
    const recent = this.recentCounts(bus.stats);
    const errorPercent = (100 * recent.errors) / Math.max(recent.exchanges, 1);
    const errors = element("span", errorPercent >= WORRYING_ERROR_PERCENT ? "fault" : "",
      `errors ${errorPercent.toFixed(1)} %`);
    errors.title = `${bus.stats.timeouts} time-outs and ${bus.stats.bad_frames} bad frames since the start`;
    const loadPercent = Math.round(100 * bus.stats.load);
    const level = element("span");
    level.style.width = `${loadPercent}%`;
    update(this.figures, [
      element("span", "", `load ${loadPercent} %`, element("span", "gauge", level)),
      errors,
      ...(recent.missed > 0 ? [element("span", "fault", "missing polls")] : []),
    ]);
  }

  /**
   * Over the last minute. The daemon's counts since its start stand in until the page has seen enough.
   * @param {Bus["stats"]} stats
   */
  recentCounts(stats) {
    const time = performance.now();
    this.past = this.past.filter(
      (then) => time - then.time < RATE_WINDOW_MS && then.stats.exchanges <= stats.exchanges);
    this.past.push({time, stats});
    const first = this.past[0].stats;
    const base = stats.exchanges - first.exchanges >= 20 ? first : {exchanges: 0, timeouts: 0, bad_frames: 0};
    return {
      exchanges: stats.exchanges - base.exchanges,
      errors: stats.timeouts + stats.bad_frames - base.timeouts - base.bad_frames,
      missed: stats.missed_polls - first.missed_polls,
    };
  }
}
