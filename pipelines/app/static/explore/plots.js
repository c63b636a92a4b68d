// Two small plots of a reading: its spectrum, and the margins along its log.

import { h } from "../dom.js";
import { figure, svg } from "./state.js";

const [WIDTH, START, END] = [440, 42, 424];

function ticks(low, high, most) {
  const step = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100].find((size) => (high - low) / size <= most) ?? 200;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (unused, index) => Number(((first + index) * step).toFixed(1)));
}

const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);

function levelAxis(values, y) {
  return values.flatMap((value) => [
    svg("line", { class: value ? "grid" : "zero", x1: START, x2: END, y1: y(value), y2: y(value) }),
    label(START - 5, y(value) + 4, "end", figure(value, 0)),
  ]);
}

export function spectrumPlot({ traces, unit, channel_mhz: channel }) {
  const levels = traces.flatMap((trace) => trace.level_db).filter((level) => level !== null);
  const low = 5 * Math.floor(levels.reduce((a, b) => Math.min(a, b)) / 5 - 0.2);
  const high = Math.max(5 * Math.ceil(levels.reduce((a, b) => Math.max(a, b)) / 5 + 0.2), low + 20);
  const axis = traces[0].frequency_mhz;
  const [first, last] = [Math.min(axis[0], channel[0]), Math.max(axis.at(-1), channel[1])];
  const [x, y] = [scale(first, last, START, END), scale(low, high, 172, 20)];
  const lines = traces.map((trace, index) => {
    const steps = trace.level_db.map((level, at) => {
      if (level === null) return "";
      const move = at && trace.level_db[at - 1] !== null ? "L" : "M";
      return `${move}${x(trace.frequency_mhz[at]).toFixed(1)} ${y(level).toFixed(1)}`;
    });
    const name = svg("text", { class: `trace-${index}`, x: END - 22 * (traces.length - 1 - index), y: 13, "text-anchor": "end" }, trace.name);
    return [svg("path", { class: `trace trace-${index}`, d: steps.join("") }), name];
  });
  return svg(
    "svg",
    { class: "plot spectrum", viewBox: `0 0 ${WIDTH} 204`, role: "img", "aria-label": _("The spectrum of this reading") },
    svg("rect", { class: "channel", x: x(channel[0]), width: x(channel[1]) - x(channel[0]), y: 20, height: 152 }),
    levelAxis(ticks(low, high, 6), y),
    ticks(first, last, 8).map((value) => label(x(value), 187, "middle", String(value))),
    label(START - 5, 12, "end", unit),
    label((START + END) / 2, 202, "middle", "MHz"),
    lines.flat(),
  );
}

/** `choose(index)` is called for a click. `ends` are those of a stretch, if one is being chosen. */
export function stripPlot({ first, margin_db: margins, state }, index, ends, choose) {
  const [low, high] = [Math.min(-5, ...margins), Math.max(5, ...margins)];
  const [x, y] = [scale(first, first + margins.length, START, END), scale(low, high, 84, 8)];
  const width = x(1) - x(0);
  const band = (kind, from, to) => svg("rect", { class: kind, x: x(from), width: x(to + 1) - x(from), y: 2, height: 88 });
  const bars = margins.map((margin, at) =>
    svg("rect", { class: state[at], x: x(first + at), width: width * 0.8, y: y(Math.max(margin, 0)), height: Math.max(Math.abs(y(margin) - y(0)), 1.5) }),
  );
  const within = (at) => Math.min(Math.max(at, first), first + margins.length - 1);
  const plot = svg(
    "svg",
    { class: "plot strip", viewBox: `0 0 ${WIDTH} 92`, role: "img", "aria-label": _("The margins before and after this reading") },
    ends && band("stretch", within(ends[0]), within(ends[1])),
    levelAxis(ticks(low, high, 4), y),
    bars,
    band("chosen", index, index),
  );
  plot.addEventListener("click", (event) => {
    const box = plot.getBoundingClientRect();
    choose(within(first + Math.floor((((event.clientX - box.left) / box.width) * WIDTH - START) / width)));
  });
  return h("figure", {}, plot, h("figcaption.soft", {}, _("The margin along the log, in dB")));
}
