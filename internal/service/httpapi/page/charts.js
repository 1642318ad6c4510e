import { count, el, size, svg } from "./dom.js";

// meter is a bar of parts, each [amount, class, title], out of total.
export function meter(parts, total) {
  return el("div", { class: "meter" }, parts.filter(([amount]) => amount > 0).map(([amount, kind, title]) => {
    const part = el("span", { class: kind, title });
    part.style.width = `${(100 * amount) / total}%`;
    return part;
  }));
}

// checksChart shows the bytes read on each day, and marks the days with damage.
export function checksChart(history) {
  const first = history.findIndex((day) => day.objects > 0);
  const days = history.slice(Math.min(first < 0 ? Infinity : first, history.length - 14));
  const labelEvery = Math.ceil(days.length / 7);
  const [width, height, left, top, bottom] = [720, 190, 62, 20, 24];
  const most = 2 ** Math.ceil(Math.log2(Math.max(1024, ...days.map((day) => day.bytes))));
  const step = (width - left - 16) / days.length;
  const y = (bytes) => height - bottom - ((height - bottom - top) * bytes) / most;
  const grid = [0, most / 2, most].map((bytes) => [
    svg("line", { x1: left, x2: width, y1: y(bytes), y2: y(bytes) }),
    svg("text", { x: left - 8, y: y(bytes) + 4, "text-anchor": "end" }, size(bytes)),
  ]);
  const bars = days.map((day, i) => {
    const x = left + i * step;
    const roof = day.bytes > 0 ? Math.min(y(day.bytes), y(0) - 2) : y(0);
    const label = new Date(day.date).toLocaleDateString("en", { month: "short", day: "numeric", timeZone: "UTC" });
    return svg("g", {},
      svg("title", {}, `${day.date}: ${count(day.objects, "object")}, ${size(day.bytes)}; ${day.damaged} damaged, ${day.repaired} repaired`),
      svg("rect", { x: x + step / 6, width: (step * 2) / 3, y: roof, height: y(0) - roof, rx: 1.5 }),
      day.damaged + day.repaired > 0 && svg("circle", { class: day.damaged > day.repaired ? "bad" : "warn", cx: x + step / 2, cy: roof - 9, r: 4 }),
      (days.length - 1 - i) % labelEvery === 0 && svg("text", { x: x + step / 2, y: height - 6, "text-anchor": "middle" }, label));
  });
  const key = (kind, words) => el("span", {}, el("i", { class: kind }), words);
  return [
    svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Bytes checked on each day" }, grid, bars),
    el("p", { class: "legend" }, key("accent", "read and verified"), key("warn", "damage, repaired"), key("bad", "damage, not repaired that day")),
  ];
}
