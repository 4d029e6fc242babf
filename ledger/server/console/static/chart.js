// Draws each `.chart` from its `data-chart`, which ledger/server/console/drawing.py writes.

const DAY = 86400;
const charts = new Map();

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const isoDate = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 10);

function written(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value == null ? "none" : value.toLocaleString("en-US", digits);
}

function dateLabels(plot, splits, axis, space, step) {
  const parts = step >= 360 * DAY ? { year: "numeric" }
    : step >= 28 * DAY ? { month: "short", year: "numeric" }
    : { day: "numeric", month: "short" };
  const format = new Intl.DateTimeFormat("en-GB", { ...parts, timeZone: "UTC" });
  return splits.map((seconds) => format.format(seconds * 1000));
}

function axes() {
  const shared = {
    stroke: colour("--muted"),
    font: '12px "IBM Plex Sans", system-ui, sans-serif',
    ticks: { show: false },
  };
  const days = [1, 2, 7, 14, 30, 60, 90, 120, 180, 365, 730, 1825, 3650, 9125, 36500];
  return [
    { ...shared, grid: { show: false }, size: 30, space: 68, values: dateLabels, incrs: days.map((n) => n * DAY) },
    { ...shared, grid: { stroke: colour("--line"), width: 1 }, size: 56, side: 1, space: 48 },
  ];
}

// A diamond on each restated day, a ring on provisional ones, and a line at the launch.
function drawMarks(plot, chart) {
  const { ctx, bbox } = plot;
  const size = 5 * devicePixelRatio;
  const [days, levels] = plot.data;
  const isCrowded = chart.statuses.filter((each) => each === "provisional").length > 30;
  ctx.save();
  ctx.setLineDash([]);
  chart.statuses.forEach((status, place) => {
    if (levels[place] == null) return;
    const x = plot.valToPos(days[place], "x", true);
    const y = plot.valToPos(levels[place], "y", true);
    ctx.beginPath();
    if (status === "restated") {
      for (const [across, down] of [[-1, 0], [0, -1], [1, 0], [0, 1]]) {
        ctx.lineTo(x + across * size, y + down * size);
      }
      ctx.fillStyle = colour("--restated");
      ctx.fill();
    } else if (status === "provisional" && !isCrowded) {
      ctx.arc(x, y, size * 0.7, 0, 2 * Math.PI);
      ctx.fillStyle = colour("--surface");
      ctx.strokeStyle = colour("--accent");
      ctx.lineWidth = 1.5 * devicePixelRatio;
      ctx.fill();
      ctx.stroke();
    } else if (isBeforeLaunch(chart.statuses[place - 1]) && !isBeforeLaunch(status)) {
      ctx.fillStyle = colour("--muted");
      ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
      ctx.textAlign = "right";
      ctx.fillText(`${chart.statuses[place - 1]} until here`, x - size, bbox.top + 2 * size);
    }
  });
  ctx.restore();
}

const isBeforeLaunch = (status) => status === "back-tested" || status === "adopted";

function readout(chart, place) {
  const words = [isoDate(chart.days[place])];
  if (chart.levels[place] != null) {
    words.push(`${written(chart.levels[place], chart.decimals)} (${chart.statuses[place]})`);
  }
  const other = chart.compared?.[place];
  if (other != null && other !== chart.levels[place]) {
    words.push(`${chart.compared_name}: ${written(other, chart.decimals)}`);
  }
  return words.join("  ·  ");
}

function go(address, changes) {
  const url = new URL(address, location.href);
  for (const [name, value] of Object.entries(changes)) url.searchParams.set(name, value);
  location.assign(url);
}

function draw(holder) {
  const chart = JSON.parse(holder.dataset.chart);
  const line = holder.parentElement.querySelector(".readout");
  const last = chart.levels.findLastIndex((level) => level != null);
  const points = { show: chart.days.length === 1 };
  const series = [{}, { stroke: colour("--accent"), width: 2, points, spanGaps: true }];
  const data = [chart.days, chart.levels];
  if (chart.compared) {
    series.push({ stroke: colour("--edge"), width: 1.5, dash: [5, 4], points, spanGaps: true });
    data.push(chart.compared);
  }
  let hasZoomed = false;
  const zoom = (plot) => {
    const { left, width } = plot.select;
    if (width < 8) return;
    hasZoomed = true;
    const [from, to] = [left, left + width].map((x) => isoDate(chart.days[plot.posToIdx(x)]));
    go(holder.dataset.zoom, { from, to });
  };
  const plot = new uPlot({
    width: holder.clientWidth,
    height: holder.clientHeight,
    padding: [10, 0, 0, 28],
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "UTC"),
    legend: { show: false },
    cursor: { y: false, drag: { setScale: false } },
    axes: axes(),
    series,
    hooks: {
      draw: [(plot) => drawMarks(plot, chart)],
      setCursor: [(plot) => { line.textContent = readout(chart, plot.cursor.idx ?? last); }],
      setSelect: [zoom],
    },
  }, data, holder);
  line.textContent = readout(chart, last);
  plot.over.addEventListener("click", (event) => {
    const place = plot.cursor.idx;
    const opensDay = holder.dataset.day && event.pointerType !== "touch" && !hasZoomed;
    if (opensDay && chart.levels[place] != null) {
      go(holder.dataset.day.replace("/days/DAY", `/days/${isoDate(chart.days[place])}`), {});
    }
  });
  charts.set(holder, plot);
}

function drawAll() {
  for (const plot of charts.values()) plot.destroy();
  charts.clear();
  document.querySelectorAll(".chart").forEach(draw);
}

addEventListener("resize", () => {
  for (const [holder, plot] of charts) {
    plot.setSize({ width: holder.clientWidth, height: holder.clientHeight });
  }
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
document.addEventListener("htmx:afterSwap", drawAll);
document.fonts.ready.then(drawAll);
